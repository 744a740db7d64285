import { expect, test } from 'vitest';
import { Batcher } from '../../src/util/batcher.ts';

test('items that arrive over several microtasks make one batch, and later ones the next', async () => {
  const batcher = new Batcher((items) => items.join(''));
  const results = [];
  const letters = 'abcdefghijklmnopqrstuvwxyz0123456789';
  for (const letter of letters) {
    results.push(batcher.add(letter));
    await undefined;
  }
  expect(new Set(await Promise.all(results))).toEqual(new Set([letters]));
  expect(await batcher.add('!')).toBe('!');
});

test('a failure reaches its own batch alone', async () => {
  const batcher = new Batcher((items) => (items.includes('bad') ? Promise.reject(new Error('bad')) : items));
  const outcomes = await Promise.allSettled([batcher.add('good'), batcher.add('bad')]);
  expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'rejected']);
  expect(await batcher.add('good')).toEqual(['good']);
});
