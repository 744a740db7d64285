import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { openBucket } from '../../src/stores/open.ts';
import { MIB } from '../../src/util/bytes.ts';
import { gcsEmulator, moto, S3_KEYS, startGcs, startMoto } from '../support/buckets.ts';
import { cli, filesIn, folderWith, writeFiles } from '../support/cli.ts';
import { library, storeWith } from '../support/library.ts';
import { scratchFolder } from '../support/tools.ts';
import { startWorker } from '../support/worker.ts';
import { buildOf, NO_COMPILING, smallApp } from './small-app.ts';

const scratch = scratchFolder();
const statusesOf = ({ stdout }) =>
  Object.fromEntries(JSON.parse(stdout).artifacts.map(({ key, status }) => [key, status]));
const stackOf = async (store, { trace }) =>
  (await library(store, { compileLimits: NO_COMPILING }).symbolicate({ 'exception.stacktrace': trace })).attributes[
    'exception.stacktrace'
  ];

describe('index DIR', () => {
  it('writes indexes and ids, passes over other files, and redoes only what changed', async () => {
    const debugId = '85314830-023f-4cf1-a267-535f4e37bb17';
    const inline = smallApp({ link: 'inline' }).bundle;
    const others = { 'robots.txt': 'Allow: /', 'linker.map': 'Memory Configuration', 'node_modules/a/a.js.map': '{' };
    const folder = folderWith(scratch, { ...buildOf(smallApp({ debugId })), 'v2/inline.js': inline, ...others });
    const before = filesIn(folder);
    expect((await cli(['index', folder, '--dry-run'])).stdout).toContain('2 to index');
    expect(filesIn(folder)).toEqual(before);

    expect(await cli(['index', folder])).toMatchObject({ code: 0, stderr: '' });
    expect(filesIn(folder)).toEqual({
      ...before,
      'main.js.map.symidx': expect.any(Buffer),
      'v2/inline.js.symidx': expect.any(Buffer),
      'symidx-ids/85314830023f4cf1a267535f4e37bb17': Buffer.from('main.js.map'),
    });
    writeFiles(folder, { 'main.js': smallApp({ link: null }).bundle });
    expect(statusesOf(await cli(['index', folder, '--json']))).toEqual({
      'main.js.map': 'indexed',
      'v2/inline.js': 'unchanged',
    });
  });

  it('gives indexes that serve from R2 as they are, with their raw files or without', async () => {
    const app = smallApp();
    const folder = folderWith(scratch, buildOf(app));
    await cli(['index', folder]);
    const files = filesIn(folder);
    expect(await stackOf(await storeWith({ 'main.js.map.symidx': files['main.js.map.symidx'] }), app)).toBe(
      app.expected,
    );

    const worker = await startWorker({ files });
    try {
      const { attributes } = await worker.symbolicate({ 'exception.stacktrace': app.trace });
      expect(attributes['exception.stacktrace']).toBe(app.expected);
      const index = await (await worker.miniflare.getR2Bucket('ARTIFACTS')).get('main.js.map.symidx');
      expect(Buffer.from(await index.arrayBuffer())).toEqual(files['main.js.map.symidx']);
    } finally {
      await worker.close();
    }
  });

  it('fails for a corrupt file, and still indexes the rest', async () => {
    const result = await cli([
      'index',
      folderWith(scratch, { ...buildOf(smallApp()), 'bad.js.map': '<html>' }),
      '--json',
    ]);
    expect([result.code, statusesOf(result)]).toEqual([1, { 'bad.js.map': 'failed', 'main.js.map': 'indexed' }]);
  });
});

for (const { scheme, type, tool, start, env } of [
  { scheme: 's3', type: 's3', tool: moto, start: startMoto, env: S3_KEYS },
  { scheme: 'gs', type: 'gcs', tool: gcsEmulator, start: startGcs, env: {} },
]) {
  describe.skipIf(!tool)(`${scheme}://`, () => {
    let server;
    beforeAll(async () => {
      server = await start();
    });
    afterAll(() => server.stop());
    const storeAt = (prefix) => openBucket({ type, bucket: server.bucket, prefix, endpoint: server.endpoint }, env);
    const call = (...args) => cli([...args, '--endpoint', server.endpoint, '--json'], { env });

    it('is backfilled in place, with indexes that end with their raw files', async () => {
      const app = smallApp();
      const store = await storeWith(buildOf(app), storeAt('raw'));
      expect(await stackOf(store, app)).toBe(app.trace);
      expect(statusesOf(await call('index', `${scheme}://symbols/raw`))).toEqual({ 'main.js.map': 'indexed' });
      expect(await stackOf(store, app)).toBe(app.expected);
      expect(statusesOf(await call('index', `${scheme}://symbols/raw/`))).toEqual({ 'main.js.map': 'unchanged' });
      await store.delete('main.js.map');
      expect(await stackOf(store, app)).toBe(app.trace);
    });

    it('takes an upload, in parts, once', async () => {
      const app = smallApp({ padding: 9 * MIB });
      const args = ['upload', folderWith(scratch, buildOf(app)), '--to', `${scheme}://symbols/sent`];
      expect(statusesOf(await call(...args))).toEqual({ 'main.js.map': 'uploaded' });
      expect(await stackOf(storeAt('sent'), app)).toBe(app.expected);
      expect(statusesOf(await call(...args))).toEqual({ 'main.js.map': 'unchanged' });
    });
  });
}
