import { gzipSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { CONTENT_TYPES, decode, ENCODINGS, encode } from '../support/otlp.ts';
import { SAMPLE } from '../support/sample.ts';
import { startUpstream } from '../support/upstream.ts';
import { TOKEN } from '../support/worker.ts';
import { ONE_EXCEPTION, STACK, useApps } from './app.ts';

const apps = useApps();
const decoded = async (type, encoding, response) =>
  decode(type, encoding, new Uint8Array(await response.arrayBuffer()));

describe.each(ENCODINGS)('the answer in %s', (encoding) => {
  async function answerTo(reply, vars) {
    apps.upstream.respond = typeof reply === 'function' ? reply : () => reply;
    return (await apps.start({ vars })).export('logs', ONE_EXCEPTION, encoding);
  }

  it.each([429, 502, 503, 504, 400, 401, 403, 404, 500])(
    'passes on %i with its reason and Retry-After',
    async (status) => {
      const body = encode('status', encoding, { code: 8, message: 'slow down' });
      const response = await answerTo({ status, headers: { 'retry-after': '7' }, body });
      expect([response.status, response.headers.get('retry-after')]).toEqual([status, '7']);
      expect((await decoded('status', encoding, response)).message).toBe(`the upstream answered ${status}: slow down`);
    },
  );

  it.each(ENCODINGS)('passes on a partial success that came as %s', async (theirs) => {
    const partial = (of) => ({
      partialSuccess: { [of === 'json' ? 'rejectedLogRecords' : 'rejected']: '3', errorMessage: 'too old' },
    });
    const headers = { 'content-type': CONTENT_TYPES[theirs] };
    const response = await answerTo({ headers, body: encode('response', theirs, partial(theirs)) });
    expect([response.status, await decoded('response', encoding, response)]).toEqual([200, partial(encoding)]);
    expect(apps.upstream.requests).toHaveLength(1);
  });

  it('is a clean success for any 2xx, and never holds what the upstream echoes', async () => {
    for (const reply of [{ status: 204, body: '' }, { status: 202, body: 'OK' }, ({ raw }) => ({ body: raw })]) {
      const response = await answerTo(reply);
      expect([response.status, await decoded('response', encoding, response)]).toEqual([200, {}]);
    }
  });

  it('is 503 when the upstream hangs, drops the connection, or is behind a proxy that cannot reach it', async () => {
    const drop = (_, response) => response.destroy() && null;
    for (const reply of [null, drop, { status: 522 }, { status: 408 }]) {
      expect((await answerTo(reply, { OTEL_EXPORTER_OTLP_TIMEOUT: 200 })).status).toBe(503);
    }
  });
});

it('answers only once the upstream has', async () => {
  const { promise, resolve } = Promise.withResolvers();
  apps.upstream.respond = () => promise;
  const pending = (await apps.start()).export('logs', ONE_EXCEPTION);
  await vi.waitUntil(() => apps.upstream.requests.length > 0, 30_000);
  expect(await Promise.race([pending, new Promise((wake) => setTimeout(wake, 50, 'waiting'))])).toBe('waiting');
  resolve({});
  expect((await pending).status).toBe(200);
});

it('sends the batch as it arrived if the symbolicated one is too large for the upstream', async () => {
  const sent = encode('logs', 'protobuf', ONE_EXCEPTION);
  apps.upstream.respond = ({ raw }) => ({ status: raw.length > sent.length ? 413 : 200 });
  expect((await (await apps.start()).export('logs', ONE_EXCEPTION)).status).toBe(200);
  expect(apps.upstream.records().map((record) => record[STACK])).toEqual([SAMPLE.readable, SAMPLE.exception[STACK]]);
});

it('follows no redirect', async () => {
  const elsewhere = await startUpstream();
  apps.upstream.respond = () => ({ status: 307, headers: { location: elsewhere.url } });
  const response = await (await apps.start()).export('logs', ONE_EXCEPTION);
  await elsewhere.close();
  expect([response.status, elsewhere.requests]).toEqual([502, []]);
});

it('stops a request that goes round in a loop', async () => {
  const app = await apps.start();
  apps.upstream.respond = async ({ raw, headers }) => ({ status: (await app.post('/v1/logs', raw, headers)).status });
  expect((await app.export('logs', ONE_EXCEPTION)).status).toBe(503);
  expect(apps.upstream.requests).toHaveLength(3);
});

describe('headers', () => {
  it('go upstream by allow-list, and never with a token of ours', async () => {
    const app = await apps.start({
      vars: { INGEST_TOKEN: 'ingest-token', OTEL_EXPORTER_OTLP_HEADERS: 'X-Key = a%20b=c%2Cd, x-tenant=ours' },
      config: { edge_symbolicator: { forward_headers: ['X-Dataset', 'x-tenant', 'authorization', 'x-copy'] } },
    });
    const mine = { 'x-dataset': 'web', 'x-tenant': 'theirs', 'x-copy': TOKEN, cookie: 'a=b', 'x-other': '1' };
    await app.export('logs', ONE_EXCEPTION, 'json', { ...mine, authorization: 'Bearer ingest-token' });
    const [{ headers }] = apps.upstream.requests;
    expect(headers).toMatchObject({ 'x-key': 'a b=c,d', 'x-tenant': 'ours', 'x-dataset': 'web' });
    expect(['authorization', 'x-copy', 'cookie', 'x-other'].filter((name) => name in headers)).toEqual([]);
  });

  it('are not repeated in answers or logs', async () => {
    const app = await apps.start({ vars: { OTEL_EXPORTER_OTLP_HEADERS: 'authorization=Bearer upstream-secret' } });
    apps.upstream.respond = () => ({ status: 401, body: '{"error":"unknown key upstream-secret"}' });
    const { message } = await (await app.export('logs', ONE_EXCEPTION, 'json')).json();
    expect(message).toBe('the upstream answered 401: unknown key [redacted]');
    expect(apps.logs.join()).toContain('[redacted]');
    expect(apps.logs.join()).not.toContain('upstream-secret');
  });
});

describe("OpenTelemetry's variables", () => {
  it("add the signal's path to the general endpoint only, and prefer a signal's own", async () => {
    const vars = {
      OTEL_EXPORTER_OTLP_ENDPOINT: `${apps.upstream.url}/base/?a=1`,
      OTEL_EXPORTER_OTLP_HEADERS: 'x-key=general',
      OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: `${apps.upstream.url}/own-logs`,
      OTEL_EXPORTER_OTLP_LOGS_HEADERS: 'x-key=own',
      OTEL_EXPORTER_OTLP_LOGS_COMPRESSION: 'gzip',
      OTEL_EXPORTER_OTLP_TRACES_COMPRESSION: 'none',
      OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: '',
    };
    const app = await apps.start({ vars });
    await app.export('logs', ONE_EXCEPTION);
    await app.post('/v1/traces', gzipSync('{}'), { 'content-type': 'application/json', 'content-encoding': 'gzip' });
    expect(
      apps.upstream.requests.map(({ path, headers }) => [path, headers['x-key'], headers['content-encoding']]),
    ).toEqual([
      ['/own-logs', 'own', 'gzip'],
      ['/base/v1/traces?a=1', 'general', undefined],
    ]);
    expect(apps.upstream.records()[0][STACK]).toBe(SAMPLE.readable);
  });

  it.each([
    ['OTEL_EXPORTER_OTLP_ENDPOINT', undefined, 503, 200],
    ['OTEL_EXPORTER_OTLP_ENDPOINT', 'hidden', 503, 503],
    ['OTEL_EXPORTER_OTLP_HEADERS', 'x-key: hidden', 503, 503],
    ['OTEL_EXPORTER_OTLP_TIMEOUT', '10s', 200, 503],
    ['OTEL_EXPORTER_OTLP_COMPRESSION', 'zstd', 200, 503],
  ])('with %s = %s, ingest answers %i and the health check %i', async (name, value, ingest, health) => {
    const app = await apps.start({ vars: { [name]: value } });
    const responses = [await app.export('logs', ONE_EXCEPTION, 'json'), await app.fetch('/healthz')];
    expect(responses.map(({ status }) => status)).toEqual([ingest, health]);
    const text = await responses.find(({ ok }) => !ok).text();
    expect(text).toContain(name);
    expect(text).not.toContain('hidden');
  });
});

it('prints stacks in local development, with control characters escaped', async () => {
  const app = await apps.start({ vars: { OTEL_EXPORTER_OTLP_ENDPOINT: undefined, SYMBOLICATOR_PRINT_STACKS: 'true' } });
  const hostile = JSON.parse(JSON.stringify(ONE_EXCEPTION).replaceAll('Cannot', '\\u001b[2J\\u009b\\r'));
  expect((await app.export('logs', hostile)).status).toBe(200);
  expect(apps.logs.join()).toContain(SAMPLE.readable.replace('Cannot', '\\u001b[2J\\u009b\\u000d'));
});
