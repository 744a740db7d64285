import { readFileSync } from 'node:fs';
import { describe, test } from 'vitest';
import { CHROMIUM } from '../support/chromium.ts';
import { buildElf, buildWasm, hasLlvm, llvmFrames, symbolAddresses } from '../support/native.ts';
import { eventually, usePage } from './support.ts';

const SOURCE = `static inline void check(int count) {
  if (count < 0) __builtin_trap();
}

int reserve(int count) {
  check(count);
  return count + 1;
}
`;

const shown = (frames) =>
  frames.map((each) => `${each.function} ${[each.file, each.line, each.column].filter(Boolean).join(':')}`);

describe.skipIf(!CHROMIUM || !hasLlvm)('ELF, Flutter and WebAssembly files on the page', () => {
  const ui = usePage();
  const buildLibrary = (name, linkFlags) => {
    const library = buildElf(ui.path('build'), { name, sources: { 'stock.c': SOURCE }, linkFlags });
    const address = symbolAddresses(library.path).get('reserve');
    const [frames] = llvmFrames(library.path, [address]);
    return { ...library, hex: address.toString(16).padStart(16, '0'), expected: shown(frames) };
  };

  test('resolves a tombstone from an unstripped library', async () => {
    const { path, buildId, hex, expected } = buildLibrary('libstock.so');
    await ui.paste(`backtrace:\n  #00 pc ${hex}  /data/app/com.example/lib/arm64/libstock.so (BuildId: ${buildId})`);
    await eventually(() => ui.texts('.reason strong')).toEqual([
      'Drop the unstripped .so or its .debug file of this build here.',
    ]);
    await ui.drop(path);
    await eventually(ui.frames).toEqual(expected);
  });

  test("resolves a trace in Flutter's format from a .symbols file", async () => {
    const { bytes, buildId, hex, expected } = buildLibrary('libapp.so');
    await ui.drop(ui.file('app.android-arm64.symbols', bytes));
    await ui.paste(`*** *** ***\nbuild_id: '${buildId}'\n    #00 abs 00007f0000001000 virt ${hex}`);
    await eventually(ui.frames).toEqual(expected);
  });

  test("resolves a trap that Chromium reports from the module's DWARF", async () => {
    const { path } = buildWasm(ui.path('build'), { name: 'stock.wasm', sources: { 'stock.c': SOURCE } });
    const blank = await ui.page.context().newPage();
    const stack = await blank.evaluate(
      async (bytes) => {
        const { instance } = await WebAssembly.instantiate(new Uint8Array(bytes));
        return Promise.resolve(-1)
          .then(instance.exports.reserve)
          .catch((error) => error.stack);
      },
      [...readFileSync(path)],
    );
    await blank.close();
    await ui.paste(stack);
    await ui.drop(path);
    await eventually(ui.frames).toEqual(['check /src/stock.c:2:18', 'reserve /src/stock.c:6:3']);
  });
});
