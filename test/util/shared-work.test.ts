import { afterAll, beforeAll, expect, test } from 'vitest';
import { runInWorkerd } from '../support/workerd.ts';

let workerd;
beforeAll(async () => {
  workerd = await runInWorkerd('test/util/shared-work-worker.ts');
});
afterAll(() => workerd?.dispose());

const ask = async (path) => (await workerd.dispatchFetch(`http://test${path}`)).text();

test('requests share the work of one that is alive, however long it takes', async () => {
  expect(new Set(await Promise.all(['/a', '/b', '/c'].map(ask))).size).toBe(1);
});

test('one waiter takes over the work of a request that has ended', async () => {
  await ask('/leaves');
  const answers = await Promise.all(['/d', '/e'].map(ask));
  expect(answers[0]).toMatch(/^\/[de]$/);
  expect(answers[1]).toBe(answers[0]);
});
