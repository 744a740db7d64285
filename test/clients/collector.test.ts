import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { SAMPLE } from '../support/sample.ts';
import { scratchFolder } from '../support/tools.ts';
import { startUpstream } from '../support/upstream.ts';
import { attributesOf, CONTENT_TYPES, ENCODINGS, encode, requestOf, startWorker } from '../support/worker.ts';

/** The folder that `install.sh` filled. */
const CLIENTS = process.env.SYMBOLICATOR_CLIENTS;
const PATIENCE = { timeout: 60_000, interval: 100 };

describe.skipIf(!CLIENTS)('between two OpenTelemetry Collectors', () => {
  const folder = scratchFolder();
  const collectors = [];
  let backend;
  let worker;
  let front;

  async function startCollector(endpoint) {
    const probe = await startUpstream();
    await probe.close();
    const pipeline = { receivers: ['otlp'], exporters: ['otlp_http'] };
    const config = {
      receivers: { otlp: { protocols: { http: { endpoint: new URL(probe.url).host } } } },
      // Without a queue, the Collector answers with what its exporter was told.
      exporters: { otlp_http: { endpoint, sending_queue: { enabled: false }, retry_on_failure: { enabled: false } } },
      service: {
        telemetry: { metrics: { level: 'none' } },
        pipelines: { traces: pipeline, logs: pipeline, metrics: pipeline },
      },
    };
    const file = join(folder, `${collectors.length}.json`);
    writeFileSync(file, JSON.stringify(config));
    const collector = spawn(join(CLIENTS, 'otelcol'), ['--config', `file:${file}`], { stdio: 'ignore' });
    collectors.push({ collector, exited: once(collector, 'exit') });
    await vi.waitFor(() => fetch(probe.url), PATIENCE);
    return probe.url;
  }

  const send = (url, signal, encoding) =>
    fetch(`${url}/v1/${signal}`, {
      method: 'POST',
      headers: { 'content-type': CONTENT_TYPES[encoding] },
      body: encode(signal, encoding, requestOf(signal, [{ ...SAMPLE.exception, id: 2n ** 62n + 1n }])),
    });
  const arrived = (signal) => backend.requests.filter((request) => request.signal === signal);

  beforeAll(async () => {
    backend = await startUpstream();
    worker = await startWorker({
      files: SAMPLE.files,
      vars: { OTEL_EXPORTER_OTLP_ENDPOINT: await startCollector(backend.url) },
      config: {
        edge_symbolicator: { own_telemetry: true },
        processors: { source_map_symbolicator: { timeout: '60s' } },
      },
    });
    front = await startCollector(worker.url);
  });
  afterAll(async () => {
    for (const { collector } of collectors) collector.kill();
    await Promise.all([...collectors.map(({ exited }) => exited), worker?.close(), backend?.close()]);
  });

  it.each(['traces', 'logs'])('%s arrive readable, and the Collector accepts both of our encodings', async (signal) => {
    const responses = [await send(front, signal, 'protobuf')];
    for (const encoding of ENCODINGS) responses.push(await send(worker.url, signal, encoding));
    expect(responses.map(({ status }) => status)).toEqual([200, 200, 200]);
    const readable = { 'exception.stacktrace': SAMPLE.readable, id: 2n ** 62n + 1n };
    expect(arrived(signal).flatMap(({ decoded }) => attributesOf(decoded()))).toMatchObject(Array(3).fill(readable));
  });

  it.each([429, 503, 400])("the backend's %i reaches the sender", async (status) => {
    backend.respond = () => ({ status });
    const response = await send(front, 'traces', 'protobuf');
    backend.respond = undefined;
    expect(response.status).toBe(status);
  });

  it("the Collector accepts the Worker's own metrics and events", async () => {
    const holds = (signal, name) => arrived(signal).some(({ body }) => body().includes(name));
    await expect.poll(() => holds('metrics', 'edge_symbolicator.symbolication.duration'), PATIENCE).toBe(true);
    await expect.poll(() => holds('logs', 'edge_symbolicator.forward.exception'), PATIENCE).toBe(true);
  });
});
