import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { imagesOf, nativeLocations } from '../../../src/formats/dwarf.ts';
import { buildElf, buildIdOf, hasLlvm, lineTableAddresses, llvm, symbolAddresses } from '../../support/native.ts';
import { findTool, scratchFolder } from '../../support/tools.ts';
import { compiled, differences, expectAgreement, framesAt, indexOf } from './compare.ts';
import { CPP_PROGRAM, cProgram } from './programs.ts';

const gcc = findTool('gcc');
const dwz = findTool('dwz');

/** Rows below this belong to functions that the linker dropped, which `llvm-symbolizer` still answers for. */
const textAddress = (path) => Number(`0x${/ \.text +\w+ (\w+)/.exec(llvm('llvm-objdump', ['-h', path]))[1]}`);

async function expectFileToAgree(path, options) {
  const index = await indexOf(readFileSync(path));
  expect(index.meta.ids).toEqual([buildIdOf(path)]);
  await expectAgreement(index, path, { from: textAddress(path), ...options });
  return index;
}

describe.skipIf(!hasLlvm)('ELF files made by clang', () => {
  const folder = scratchFolder();
  const sources = cProgram();

  function copied(path, name, ...flags) {
    llvm('llvm-objcopy', [...flags, path, join(folder, name)]);
    return join(folder, name);
  }

  it.each([
    ['c', 'arm64', { sources, flags: ['-gdwarf-5', '-ffunction-sections'] }],
    ['cpp', 'arm64', { sources: CPP_PROGRAM, flags: ['-gdwarf-4', '-gdwarf-aranges'] }],
    ['lto', 'arm64', { sources, flags: ['-flto'] }],
    ['thumb', 'armv7', { sources, target: 'armv7a-linux-androideabi24', flags: ['-mthumb'] }],
    ['x86', 'x86', { sources: CPP_PROGRAM, target: 'i686-linux-android24', flags: ['-gdwarf-3'] }],
    ['dwarf64', 'x86_64', { sources, target: 'x86_64-linux-gnu', flags: ['-gdwarf64'] }],
    ['riscv', 'riscv64', { sources, target: 'riscv64-linux-android' }],
    ['folded', 'arm64', { sources, flags: ['-ffunction-sections'], linkFlags: ['--icf=all'] }],
    ['zlib', 'arm64', { sources, linkFlags: ['--compress-debug-sections=zlib'] }],
    ['zstd', 'armv7', { sources, target: 'armv7a-linux-gnueabi', linkFlags: ['--compress-debug-sections=zstd'] }],
  ])('%s equals llvm-symbolizer', async (name, arch, options) => {
    const index = await expectFileToAgree(buildElf(folder, { name, ...options }).path);
    expect(imagesOf(index)).toMatchObject([{ arch, hasDwarf: true }]);
    expect(index.meta.warnings).toEqual([]);
  });

  it('reads a separate debug file, and one with .zdebug sections, as it does the library', async () => {
    const { path, bytes } = buildElf(folder, { name: 'whole', sources });
    const [plain, packed] = ['info', 'info.z'].map((name) => join(folder, name));
    const separate = copied(path, 'separate', '--only-keep-debug', `--dump-section=.debug_info=${plain}`);
    const info = readFileSync(plain);
    const header = Buffer.from('ZLIB\0\0\0\0\0\0\0\0');
    header.writeUInt32BE(info.length, 8);
    writeFileSync(packed, Buffer.concat([header, deflateSync(info)]));
    const legacy = copied(path, 'legacy', '--remove-section=.debug_info', `--add-section=.zdebug_info=${packed}`);
    const { blocks } = await compiled(bytes);
    for (const other of [separate, legacy]) expect((await compiled(readFileSync(other))).blocks).toEqual(blocks);
  });

  it('ignores dropped functions, whose addresses overlap live code', async () => {
    const { path, bytes } = buildElf(folder, {
      name: 'collected',
      sources: {
        'dead.c': `int sink(int);\n__attribute__((visibility("hidden"))) void dead() {\n${'sink(1);\n'.repeat(600)}}`,
        'live.c': '\nint live(int value) { return value + 1; }',
      },
      flags: ['-ffunction-sections'],
      linkFlags: ['--gc-sections', '-z', 'max-page-size=16'],
    });
    const live = symbolAddresses(path).get('live');
    expect(lineTableAddresses(path).at(-1)).toBeGreaterThan(live + 100);
    expect(await framesAt(await indexOf(bytes), [8, live, live + 100])).toMatchObject([
      [],
      [{ function: 'live', file: '/src/live.c', line: 2 }],
      [],
    ]);
  });

  it('falls back on .symtab, then on .dynsym, and keeps to their sizes', async () => {
    const text = `__attribute__((noinline)) static int quiet(int value) { return value * value; }
      int before(int value) { return quiet(value) + 1; }
      int after(int value) { return quiet(value) + 2; }`;
    const { path } = buildElf(folder, { name: 'symbols', sources: { 'local.c': text } });
    const symbols = symbolAddresses(path);
    const addresses = ['before', 'quiet', 'after'].map((name) => symbols.get(name) + 4);
    const [before, after] = [[{ function: 'before' }], [{ function: 'after' }]];
    const framesWith = async (...flags) =>
      framesAt(await indexOf(readFileSync(copied(path, 'cut', ...flags))), addresses);
    expect(await framesWith('--strip-debug', '--keep-file-symbols')).toEqual([
      before,
      [{ function: 'quiet', file: 'local.c' }],
      after,
    ]);
    expect(await framesWith('--strip-all')).toEqual([before, [], after]);
  });

  it('refuses a library with nothing to offer, and an object file', async () => {
    const { path } = buildElf(folder, { name: 'bare', sources, flags: ['-fvisibility=hidden'], linkFlags: ['-s'] });
    await expect(compiled(readFileSync(path))).rejects.toThrow('neither DWARF nor function symbols');
    await expect(compiled(readFileSync(join(dirname(path), 'first.o')))).rejects.toThrow('this is an object file');
  });

  it('answers from the skeletons of split DWARF, with a warning', async () => {
    const { path, bytes } = buildElf(folder, { name: 'split', sources, flags: ['-gsplit-dwarf'] });
    const index = await expectFileToAgree(path, { inlined: 0 });
    expect(index.meta.warnings).toEqual([expect.stringContaining('.dwo')]);
    await expect(compiled(bytes.subarray(0, -1))).rejects.toThrow(`has ${bytes.length - 1} bytes but needs at least`);
  });

  it("lists Dart's anchors, and never names a function after one", async () => {
    const anchor = '_kDartIsolateSnapshotInstructions';
    const text = `__asm__(".text\\n.globl ${anchor}\\n${anchor}: .zero 64\\n.size ${anchor}, 4096");
      __attribute__((artificial, always_inline)) inline int stub(int value) { return value + 1; }
      extern int stub(int);`;
    const { path, bytes } = buildElf(folder, { name: 'dart', sources: { 'app.c': text } });
    const symbols = symbolAddresses(path);
    const index = await indexOf(bytes);
    const [image] = imagesOf(index);
    expect(image.anchors).toEqual({ [anchor]: symbols.get(anchor) });
    expect(await nativeLocations(index, image, [symbols.get(anchor) + 4, symbols.get('stub')])).toMatchObject([
      undefined,
      { artificial: true, frames: [{ function: 'stub', line: 2 }] },
    ]);
  });
});

describe.skipIf(!hasLlvm || !gcc)('ELF files made by GCC', () => {
  const folder = scratchFolder();

  function build(name, sources, ...flags) {
    for (const [file, text] of Object.entries(sources)) writeFileSync(join(folder, file), text);
    const units = Object.keys(sources).filter((file) => !file.endsWith('.h'));
    const common = ['-g', '-O2', '-shared', '-fPIC', '-fno-semantic-interposition', '-Wl,--build-id'];
    execFileSync(gcc, [...common, ...flags, ...units, '-o', name], { cwd: folder });
    return join(folder, name);
  }

  it.each([['-gdwarf-2'], ['-gdwarf-4'], ['-gdwarf-5'], ['-flto']])('%s equals llvm-symbolizer', async (flag) => {
    await expectFileToAgree(build(`lib${flag}`, cProgram(), flag));
  });

  it.skipIf(!dwz)('follows the references that dwz makes, and warns of a supplementary file', async () => {
    const alone = build('alone', cProgram());
    execFileSync(dwz, [alone]);
    expect((await expectFileToAgree(alone)).meta.warnings).toEqual([]);

    const pair = ['one', 'two'].map((name) => build(name, cProgram()));
    const addresses = lineTableAddresses(pair[0]);
    const outline = async () => {
      const index = await indexOf(readFileSync(pair[0]));
      const frames = await framesAt(index, addresses);
      return [index.meta.warnings, frames.map((chain) => [chain.at(-1)?.function, ...chain.map(({ line }) => line)])];
    };
    const [, whole] = await outline();
    execFileSync(dwz, ['-m', join(folder, 'common'), ...pair]);
    expect(await outline()).toEqual([[expect.stringContaining('dwz')], whole]);
  });
});

describe.skipIf(!hasLlvm)("Debian's libc6-dbg", () => {
  const library = ['x86_64', 'aarch64'].map((arch) => `/lib/${arch}-linux-gnu/libc.so.6`).find(existsSync);
  const id = hasLlvm && library ? buildIdOf(library) : '';
  const path = `/usr/lib/debug/.build-id/${id.slice(0, 2)}/${id.slice(2)}.debug`;

  it.skipIf(!existsSync(path))('equals llvm-symbolizer across its code', async () => {
    const start = textAddress(path);
    const addresses = Array.from({ length: 20_000 }, (_, step) => start + step * 61);
    const { found, inlined } = await differences(await indexOf(readFileSync(path)), path, addresses);
    expect(found.slice(0, 5)).toEqual([]);
    expect(inlined).toBeGreaterThan(1000);
  });
});
