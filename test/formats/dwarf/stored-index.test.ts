import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../support/corpus.ts';
import { library, storeWith } from '../../support/library.ts';
import { framesAt } from './compare.ts';

const fixture = (name) => readFileSync(join(ROOT, 'fixtures/symidx/v1', name));

// The raw file is the arm64 dSYM of `CPP_PROGRAM`; the expected frames are llvm-symbolizer's.
describe('version 1 of the index', () => {
  const expected = JSON.parse(fixture('dwarf.expected.json'));

  it.each(['dwarf.debug.symidx', 'dwarf.debug'])('is read from %s alone', async (name) => {
    const index = await library(await storeWith({ [name]: fixture(name) })).open('dwarf', 'dwarf.debug');
    expect(await framesAt(index, Object.keys(expected).map(Number))).toEqual(Object.values(expected));
  });
});
