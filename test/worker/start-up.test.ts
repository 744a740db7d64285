import { expect, onTestFinished, test } from 'vitest';
import { SAMPLE } from '../support/sample.ts';
import { requestOf, startWorker } from '../support/worker.ts';

test('no module is instantiated until an exception needs it, and JavaScript needs only its own', async () => {
  const worker = await startWorker({ files: SAMPLE.files, entry: 'test/worker/counting-worker.ts' });
  onTestFinished(() => worker.close());
  const instantiatedAfter = async (record) => {
    expect((await worker.export('logs', requestOf('logs', [record]))).status).toBe(200);
    return (await worker.fetch('/instantiated')).json();
  };
  expect(await instantiatedAfter({ 'url.path': '/' })).toEqual([]);
  expect(await instantiatedAfter(SAMPLE.exception)).toEqual(['source-map']);
});
