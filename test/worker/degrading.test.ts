import { describe, expect, it, vi } from 'vitest';
import { ConfigError } from '../../src/index.ts';
import { Operation } from '../../src/wasm/instance.ts';
import { counted, storeWith } from '../support/library.ts';
import { SAMPLE } from '../support/sample.ts';
import { AUTHORIZED, requestOf, startWorker } from '../support/worker.ts';
import { ONE_EXCEPTION, STACK, useApps } from './app.ts';

const apps = useApps();
const REASON = 'exception.symbolicator.error';
const thrownIn = (name) => ({ [STACK]: `Error: x\n    at f (https://example.com/${name}.js:1:2)` });
const unresolved = (exception, reason) => ({ [STACK]: exception[STACK], [REASON]: expect.stringMatching(reason) });

async function delivered(app, records) {
  apps.upstream.reset();
  expect((await app.export('logs', requestOf('logs', records))).status).toBe(200);
  return apps.upstream.records();
}

it('forwards at the timeout, and a slow artifact holds up no other', async () => {
  const sound = await storeWith(SAMPLE.files);
  const slow = (method) => (key, options) =>
    key.startsWith('slow') ? new Promise(() => {}) : sound[method](key, options);
  const store = { ...sound, get: slow('get'), head: slow('head') };
  const app = await apps.start({ store, config: { processors: { source_map_symbolicator: { timeout: '2s' } } } });
  expect(await delivered(app, [thrownIn('slow'), SAMPLE.exception])).toMatchObject([
    unresolved(thrownIn('slow'), /2000 ms timeout/),
    { [STACK]: SAMPLE.readable },
  ]);
});

it('keeps subrequests in hand for the forward', async () => {
  const { store, calls } = counted(await storeWith({}));
  const app = await apps.start({ store, config: { edge_symbolicator: { max_subrequests: 50 } } });
  const records = await delivered(
    app,
    Array.from({ length: 100 }, (_, index) => thrownIn(index)),
  );
  await app.settled();
  expect(calls.length).toBe(42);
  expect(records[99]).toMatchObject(unresolved(thrownIn(99), /used up its 42 store and cache calls/));
});

it('resolves what fits the budget of frames', async () => {
  const app = await apps.start({ config: { edge_symbolicator: { max_frames: 5 } } });
  expect(await delivered(app, [SAMPLE.exception, SAMPLE.exception])).toMatchObject([
    { [STACK]: SAMPLE.readable },
    unresolved(SAMPLE.exception, /used up its 5 frames/),
  ]);
});

it('lets a WASM trap cost one exception its symbols', async () => {
  const { instantiate } = WebAssembly;
  let traps = 1;
  vi.spyOn(WebAssembly, 'instantiate').mockImplementation(async (module, imports) => {
    const { exports } = await instantiate(module, imports);
    const symidx_call = (operation, ...rest) => {
      if (operation === Operation.lookup && traps-- > 0) throw new WebAssembly.RuntimeError('unreachable');
      return exports.symidx_call(operation, ...rest);
    };
    return { exports: { ...exports, symidx_call } };
  });
  const app = await apps.start({ config: { processors: { source_map_symbolicator: { timeout: '60s' } } } });
  const records = await delivered(app, [SAMPLE.exception, SAMPLE.exception]);
  expect(records.toSorted((a, b) => (REASON in b) - (REASON in a))).toMatchObject([
    unresolved(SAMPLE.exception, /internal error: unreachable/),
    { [STACK]: SAMPLE.readable },
  ]);
  expect(apps.logs).toEqual([expect.stringContaining('edge_symbolicator.symbolication.exception')]);
});

it('delivers when a module cannot be loaded', async () => {
  const app = await apps.start({ loadModule: () => Promise.reject(new Error('no module')) });
  expect(await delivered(app, [SAMPLE.exception])).toMatchObject([unresolved(SAMPLE.exception, /no module/)]);
});

it('delivers when the store cannot be opened, and says so in the health check', async () => {
  const openStore = () => {
    throw new ConfigError('no bucket is bound');
  };
  const app = await apps.start({ openStore });
  expect(await delivered(app, [SAMPLE.exception])).toMatchObject([unresolved(SAMPLE.exception, /no bucket/)]);
  const health = await app.fetch('/healthz');
  expect([health.status, (await health.json()).problems]).toEqual([503, ['no bucket is bound']]);
});

it('explains under workerd that there is no disk', async () => {
  const worker = await startWorker({ config: { processors: { dsym_symbolicator: { dsym_store: 'file_store' } } } });
  const health = await (await worker.fetch('/healthz')).json();
  await worker.close();
  expect(health.problems).toEqual([expect.stringContaining('no disk for file_store')]);
});

describe('with an invalid configuration', () => {
  const edge_symbolicator = { forward_headers: ['x-team'], allowed_origins: [], max_frames: 'many' };
  const config = JSON.stringify({ processors: { source_map_symbolicator: { timeuot: 1 } }, edge_symbolicator });

  it.each([config, '{not json'])('forwards untouched, and refuses the rest: %#', async (text) => {
    const app = await apps.start({ config: text });
    expect(await delivered(app, [SAMPLE.exception])).toEqual([SAMPLE.exception]);
    for (const response of [
      await app.fetch('/healthz'),
      await app.post('/v1/symbolicate', '{"attributes":{}}', AUTHORIZED),
    ]) {
      expect([response.status, await response.text()]).toEqual([503, expect.stringMatching(/timeuot|not valid JSON/)]);
    }
  });

  it('keeps the settings that are sound', async () => {
    const app = await apps.start({ config });
    await app.export('logs', ONE_EXCEPTION, 'json', { 'x-team': 'web' });
    expect(apps.upstream.requests[0].headers['x-team']).toBe('web');
    expect((await app.export('logs', ONE_EXCEPTION, 'json', { origin: 'https://example.com' })).status).toBe(403);
  });
});

it('sheds a large request while memory is taken, serves a small one, and gives all memory back', async () => {
  const app = await apps.start({ memoryBytes: 4_000_000, exposeMetrics: true });
  const large = requestOf('logs', [{ padding: 'x'.repeat(1_000_000) }]);
  const { promise, resolve } = Promise.withResolvers();
  apps.upstream.respond = ({ raw }) => (raw.length > 1000 ? promise : {});
  const first = app.export('logs', large);
  await vi.waitUntil(() => apps.upstream.requests.length > 0, 30_000);
  expect((await app.export('logs', requestOf('logs', [{ a: 1 }]))).status).toBe(200);
  const shed = await app.export('logs', large);
  expect([shed.status, shed.headers.get('retry-after')]).toEqual([503, '1']);
  resolve({});
  expect([(await first).status, (await app.export('logs', large)).status]).toEqual([200, 200]);
  expect(await (await app.fetch('/metrics')).text()).toContain('edge_symbolicator_memory_reserved_bytes 0\n');
});
