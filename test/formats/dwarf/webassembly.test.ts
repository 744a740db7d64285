import { describe, expect, it } from 'vitest';
import { imagesOf } from '../../../src/formats/dwarf.ts';
import { buildWasm, hasLlvm, lineTableAddresses, llvm, llvmFrames } from '../../support/native.ts';
import { scratchFolder } from '../../support/tools.ts';
import { compiled, framesAt, indexOf } from './compare.ts';
import { customSection, moduleNaming, sized } from './handmade.ts';
import { cProgram } from './programs.ts';

/** The module offset at which V8 says a call traps. */
function trapOffset(bytes, name, imports) {
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), imports);
  try {
    exports[name](0, -4);
  } catch (error) {
    return Number(/wasm-function\[\d+\]:(0x\w+)/.exec(error.stack)[1]);
  }
}

describe.skipIf(!hasLlvm)('WebAssembly modules made by clang', () => {
  const folder = scratchFolder();
  const sources = cProgram();
  const imports = () => ({ env: { sink: () => 0, memory: new WebAssembly.Memory({ initial: 2, maximum: 4 }) } });

  it.each([4, 5])('DWARF %i equals llvm-symbolizer', async (version) => {
    const { path, bytes } = buildWasm(folder, { name: `v${version}`, sources, flags: [`-gdwarf-${version}`] });
    const codeStart = Number(`0x${/^(\w+) <CODE>/m.exec(llvm('llvm-objdump', ['-d', path]))[1]}`);
    const rows = lineTableAddresses(path);
    const offsets = rows.map((address) => address + codeStart);
    // It counts DWARF's addresses and symbols' differently here, so the outermost name it gives is no guide.
    const expected = llvmFrames(path, rows).map((frames) =>
      frames.with(-1, { ...frames.at(-1), function: expect.any(String) }),
    );
    expect(expected.filter((frames) => frames.length > 1).length).toBeGreaterThan(100);
    expect(await framesAt(await indexOf(bytes), offsets)).toEqual(expected);
  });

  it('counts addresses as V8 does', async () => {
    const { bytes } = buildWasm(folder, { sources, linkFlags: ['--build-id=0x0123456789abcdef'] });
    const index = await indexOf(bytes);
    expect(index.meta.ids).toEqual(['0123456789abcdef']);
    const line = sources['second.c'].split('\n').findIndex((text) => text.includes('__builtin_trap')) + 1;
    expect(await framesAt(index, [trapOffset(bytes, 'second0', imports())])).toMatchObject([
      [
        { function: 'second_step0', file: '/src/second.c', line },
        { function: 'second0', file: '/src/second.c', line: line + 5 },
      ],
    ]);
  });

  it('falls back on the name section, counting only functions among the imports', async () => {
    const linkFlags = ['--import-memory', '--max-memory=262144'];
    const { bytes } = buildWasm(folder, { name: 'names', sources, flags: ['-g0'], linkFlags });
    const frames = await framesAt(await indexOf(bytes), [trapOffset(bytes, 'second7', imports()), 0, bytes.length]);
    expect(frames).toEqual([[{ function: 'second7' }], [], []]);
  });
});

describe('custom sections', () => {
  it('reports where more debug information is', async () => {
    const { bytes } = moduleNaming(
      ['main'],
      customSection('a section with a very long name that means nothing to us', 'x'.repeat(300)),
      customSection('sourceMappingURL', sized('app.wasm.map')),
      customSection('external_debug_info', sized('app.debug.wasm')),
    );
    expect(WebAssembly.validate(bytes)).toBe(true);
    expect(imagesOf(await indexOf(bytes))).toMatchObject([
      {
        id: '',
        arch: 'wasm32',
        hasDwarf: false,
        sourceMappingUrl: 'app.wasm.map',
        externalDebugInfo: 'app.debug.wasm',
      },
    ]);
  });

  it('takes a build id with or without its length', async () => {
    const id = new Uint8Array(16).fill(0xab);
    for (const contents of [id, sized(id)]) {
      const { meta } = await compiled(moduleNaming(['main'], customSection('build_id', contents)).bytes);
      expect(meta.ids).toEqual(['ab'.repeat(16)]);
    }
  });

  it('refuses a module that ends inside a section, even one it skips', async () => {
    const { bytes } = moduleNaming(['main'], customSection('producers', 'x'.repeat(300)));
    for (const missing of [1, 290, 312]) {
      await expect(compiled(bytes.subarray(0, -missing))).rejects.toThrow('the WebAssembly file is truncated');
    }
  });
});
