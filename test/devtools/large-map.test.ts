import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { CHROMIUM } from '../support/chromium.ts';
import { eventually, sample, usePage } from './support.ts';

const MAP_BYTES = 14_000_000;

/** The sample's one-line bundle and its map, repeated as the sections of an indexed map. */
function largeBuild() {
  const { artifacts, trace } = sample('javascript');
  const [line] = readFileSync(artifacts[0], 'utf8').split('\n');
  const map = JSON.parse(readFileSync(artifacts[1], 'utf8'));
  const copies = Math.ceil(MAP_BYTES / JSON.stringify(map).length);
  const sections = Array.from({ length: copies }, (_, index) => ({
    offset: { line: index, column: 0 },
    map: { ...map, sources: map.sources.map((source) => `copy${index + 1}/${source}`) },
  }));
  return {
    copies,
    script: `${line}\n`.repeat(copies),
    map: JSON.stringify({ version: 3, sections }),
    trace: trace.replace(/checkout-\w+\.js:1:/g, `large.js:${copies}:`),
  };
}

describe.skipIf(!CHROMIUM)('a 14 MB source map', () => {
  const ui = usePage();

  test('is compiled off the page, which goes on drawing its progress', async () => {
    const { copies, script, map, trace } = largeBuild();
    await ui.paste(trace);
    await ui.page.evaluate(() => {
      globalThis.WebAssembly = undefined;
      globalThis.drawn = new Set();
      const note = () => {
        globalThis.drawn.add(document.querySelector('progress')?.value);
        requestAnimationFrame(note);
      };
      note();
    });
    await ui.drop(ui.file('large.js', script), ui.file('large.js.map', map));
    await eventually(ui.frames).toContain(`discountFor copy${copies}/src/pricing.ts:15:16`);
    const drawn = await ui.page.evaluate('[...drawn]');
    expect(drawn.filter((fraction) => fraction > 0 && fraction < 0.99).length).toBeGreaterThan(0);
  });
});
