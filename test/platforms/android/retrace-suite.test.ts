import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { corpusPath, hasCorpus } from '../../support/corpus.ts';
import { FAILED, lines, STACK, withMapping } from './support.ts';

const cases = hasCorpus ? JSON.parse(readFileSync(corpusPath('r8/retrace-cases.json'), 'utf8')) : [];

describe.skipIf(!hasCorpus)("R8's retrace fixtures", () => {
  test('are there', () => expect(cases.length).toBeGreaterThan(0));

  test.for(cases)('$name', async ({ mapping, input, expected }) => {
    const { record } = await withMapping(lines(mapping));
    const { attributes } = await record({ [STACK]: lines(input) });
    expect(attributes[STACK]).toBe(lines(expected));
    expect(attributes[FAILED]).toBe(false);
  });
});
