import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { findTool, scratchFolder } from '../../support/tools.ts';
import { symbolicateWith } from '../native/support.ts';

/** Dart Sass, as `dart-sass/src` in npm's `sass-embedded-linux-x64` has it: Dart's own ELF and DWARF, beside its runtime. */
const SNAPSHOT = findTool('sass.snapshot');
const SNAPSHOT_MAGIC = Buffer.from('f5f5dcdc', 'hex');

/** Turns on the flag that `--split-debug-info` sets, in the list of flags that begins each of the file's snapshots. */
function withAddressTraces(original) {
  const bytes = Buffer.from(original);
  for (let flag = bytes.indexOf('no-dwarf_stack_traces'); flag >= 0; flag = bytes.indexOf('no-dwarf_stack_traces')) {
    const lengthAt = bytes.lastIndexOf(SNAPSHOT_MAGIC, flag) + SNAPSHOT_MAGIC.length;
    bytes.copyWithin(flag, flag + 'no-'.length, lengthAt + Number(bytes.readBigInt64LE(lengthAt)));
  }
  return bytes;
}

describe.skipIf(!SNAPSHOT)('a real Dart program', () => {
  const folder = scratchFolder();
  const traceOf = (snapshot, input) =>
    spawnSync(join(dirname(SNAPSHOT), 'dart'), [snapshot, '--trace', '--stdin'], { input, encoding: 'utf8' }).stderr;

  it.each(['a { b: 1px + 1em }', 'a { b: (1, 2 }', '@mixin m { @each $x in 1 { b: nth($x, 5) } } a { @include m }'])(
    'gives the frames that its runtime prints with symbols, for %s',
    async (input) => {
      const bytes = readFileSync(SNAPSHOT);
      const copy = join(folder, 'addresses.snapshot');
      writeFileSync(copy, withAddressTraces(bytes));
      const text = traceOf(copy, input);
      const [, buildId] = /build_id: '(\w+)'/.exec(text);
      const {
        frames,
        failed,
        text: output,
      } = await symbolicateWith({ [`${buildId}.debug`]: bytes }, { 'exception.stacktrace': text });

      // Sass prints package URIs, folds the SDK's frames away and shortens the names of closures.
      const printed = [...traceOf(SNAPSHOT, input).matchAll(/^package:sass\/(\S+) (\d+)\S* +(.+)$/gm)];
      const own = frames.filter(({ file }) => /(?:^package:sass|dart-sass\/lib)\//.test(file));
      expect(printed.length).toBeGreaterThan(10);
      expect(
        own.map((frame) => [
          frame.file.replace(/^.*(?:package:sass|dart-sass\/lib)\//, ''),
          String(frame.line),
          frame.function.replaceAll('<anonymous closure>', '<fn>'),
        ]),
      ).toEqual(printed.map((match) => match.slice(1)));
      expect(output).not.toMatch(/^#.*\n\n#/m);
      expect(failed).toBe(false);
    },
  );
});
