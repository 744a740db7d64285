import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { SAMPLE } from '../support/sample.ts';
import { startWorker } from '../support/worker.ts';

/** The folder that `install.sh` filled. */
const CLIENTS = process.env.SYMBOLICATOR_CLIENTS;

it.skipIf(!CLIENTS).each(['gzip', 'none'])(
  "Python's exporters get through with compression %s",
  async (compression) => {
    const config = { processors: { source_map_symbolicator: { timeout: '60s' } } };
    const worker = await startWorker({ files: SAMPLE.files, config, vars: { INGEST_TOKEN: 'ingest' } });
    try {
      const env = {
        OTEL_EXPORTER_OTLP_ENDPOINT: worker.url,
        OTEL_EXPORTER_OTLP_HEADERS: 'authorization=Bearer%20ingest',
        OTEL_EXPORTER_OTLP_COMPRESSION: compression,
      };
      const parameters = [join(import.meta.dirname, 'send.py'), JSON.stringify(SAMPLE.exception)];
      const { stderr } = await promisify(execFile)(join(CLIENTS, 'python/bin/python'), parameters, { env });
      expect(stderr).toBe('');
      const [, event, pythons, log] = worker.upstream.records();
      expect([event, log]).toMatchObject(Array(2).fill({ 'exception.stacktrace': SAMPLE.readable }));
      expect(pythons['exception.stacktrace']).toBe('ValueError: raised in Python\n');
      expect(pythons).not.toHaveProperty('exception.symbolicator.failed');
    } finally {
      await worker.close();
    }
  },
);
