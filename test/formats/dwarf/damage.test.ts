import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../support/corpus.ts';
import { bytesOf } from '../../support/library.ts';
import { buildElf, buildWasm, hasLlvm, llvm, symbolAddresses } from '../../support/native.ts';
import { scratchFolder } from '../../support/tools.ts';
import { compiled, framesAt, indexOf } from './compare.ts';
import { cProgram } from './programs.ts';

const DSYM = readFileSync(join(ROOT, 'fixtures/symidx/v1/dwarf.debug'));
const seed = 20_240_611;

const refusal = (bytes) =>
  compiled(bytes).then(
    () => undefined,
    ({ kind, message }) => ({ kind, message }),
  );

describe('foreign files', () => {
  it.each([
    ['', 'the file is empty'],
    ['\x7fELF', 'truncated: it has only 4 bytes'],
    ['PK\x03\x04 and so on', 'a zip archive'],
    ['!<arch>\nlibrary', 'a static library'],
    ['MZ and so on', 'Windows'],
    ['version https://git-lfs.github.com/spec/v1', 'git lfs pull'],
    ['<?xml version="1.0"?><plist/>', 'Contents/Resources/DWARF'],
    ['\0asm\x0d\0\x01\0', 'a WebAssembly component'],
    ['\x7fELF\x02\x02\x01\0', 'big-endian'],
    [Uint8Array.of(0xca, 0xfe, 0xba, 0xbe, 0, 0, 0, 61), 'a Java class'],
    [
      '{"a":\n\x1b1}',
      'expected a Mach-O, ELF or WebAssembly file, but found something else: it starts with "{\\"a\\":\\n\\x1b1"',
    ],
  ])('%j is refused', async (content, cause) => {
    expect(await refusal(bytesOf(content))).toEqual({ kind: 'corrupt', message: expect.stringContaining(cause) });
  });
});

describe('a dSYM', () => {
  it('is refused wherever it is cut', async () => {
    const truncated = { kind: 'corrupt', message: expect.stringContaining('truncated') };
    const property = fc.asyncProperty(fc.integer({ min: 1, max: DSYM.length - 1 }), async (size) => {
      expect(await refusal(DSYM.subarray(0, size))).toEqual(truncated);
    });
    await fc.assert(property, { seed, numRuns: 150 });
  });

  it('compiles the same when gzipped', async () => {
    expect((await compiled(gzipSync(DSYM))).blocks).toEqual((await compiled(DSYM)).blocks);
  });
});

describe.each([
  ['Mach-O', true, () => DSYM],
  ['ELF', hasLlvm, (folder) => buildElf(folder, { sources: cProgram(2) }).bytes],
  ['WebAssembly', hasLlvm, (folder) => buildWasm(folder, { sources: cProgram(2) }).bytes],
])('%s', (_format, isAvailable, build) => {
  const folder = scratchFolder();

  it.skipIf(!isAvailable)('compiles the same however it arrives, and whatever size was promised', async () => {
    const bytes = build(folder);
    const { table, blocks } = await compiled(bytes);
    for (const [chunkSize, size] of [
      [1, 0],
      [7, 100],
      [4096, 10 * bytes.length],
    ]) {
      expect(await compiled(bytes, { chunkSize, size })).toMatchObject({ table, blocks });
    }
  });

  it.skipIf(!isAvailable)('is answered or refused, without a trap, whichever bytes are changed', async () => {
    const bytes = build(folder);
    const meaningful = [...bytes.keys()].filter((at) => bytes[at] !== 0 || bytes[at - 2] > 0);
    const edit = fc.tuple(fc.noBias(fc.nat(meaningful.length - 1)), fc.oneof(fc.constant(255), fc.nat(255)));
    const addresses = Array.from({ length: 500 }, (_, step) => step * 37);
    const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 8 }), async (edits) => {
      const changed = Uint8Array.from(bytes);
      for (const [position, value] of edits) changed[meaningful[position]] = value;
      const outcome = await indexOf(changed).then(
        (index) => framesAt(index, addresses).then(() => 'answered'),
        (error) => (error.kind === 'corrupt' ? 'refused' : error),
      );
      expect(['answered', 'refused']).toContain(outcome);
    });
    await fc.assert(property, { seed, numRuns: Number(process.env.FUZZ_RUNS ?? 200) });
  });
});

describe.skipIf(!hasLlvm)('damaged units', () => {
  const folder = scratchFolder();

  /** Gives the first entry of some units a code that their abbreviations lack. */
  function withBrokenUnits(count) {
    const { path, bytes } = buildElf(folder, { sources: cProgram(2) });
    const section = Number(`0x${/\.debug_info +\w+ +\w+ (\w+)/.exec(llvm('llvm-readelf', ['-S', path]))[1]}`);
    const roots = [...llvm('llvm-dwarfdump', [path]).matchAll(/^(\w+): DW_TAG_compile_unit/gm)];
    for (const [, offset] of roots.slice(0, count)) bytes[section + Number(offset)] = 0x7f;
    return { bytes, symbols: symbolAddresses(path) };
  }

  it('cost only their own lines, with a warning', async () => {
    const { bytes, symbols } = withBrokenUnits(1);
    const index = await indexOf(bytes);
    expect(index.meta.warnings).toEqual([expect.stringContaining('1 of the DWARF units cannot be read')]);
    const [broken, sound] = await framesAt(index, [symbols.get('first0'), symbols.get('second0')]);
    expect(broken).toEqual([{ function: 'first0' }]);
    expect(sound.at(-1)).toMatchObject({ function: 'second0', file: '/src/second.c' });
  });

  it('have the file refused when they are the majority', async () => {
    await expect(compiled(withBrokenUnits(2).bytes)).rejects.toThrow('the DWARF is damaged');
  });
});
