import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { decodedMappings, TraceMap } from '@jridgewell/trace-mapping';
import { transformSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { encodeMappings } from '../../formats/source-map/support.ts';
import { ROOT } from '../../support/corpus.ts';
import { library, storeWith } from '../../support/library.ts';
import { findTool } from '../../support/tools.ts';
import { CODE, FAILED, FILES, FRAMES, MAP, mapWith, NAME, REASON, STACK, symbolicate, URL } from './support.ts';

const WORD = 'exception.symbolicator.reason';
const fixture = (path) => readFileSync(join(ROOT, 'fixtures', path));
const stackAt = (columns, url = URL) =>
  ['Error', ...columns.map((column) => `    at f (${url}:1:${column})`)].join('\n');
const read = async (stack, ...rest) => (await symbolicate({ [STACK]: stack }, ...rest)).attributes;
const OWN_COLUMNS = FRAMES.map(({ at }) => at);

describe('a position that the script does not have', () => {
  it.each([
    ['with the script', FILES, CODE.trimEnd().length + 3],
    ['with the map alone', { [`${NAME}.map`]: MAP }, 98_765],
  ])('is unresolved %s', async (_, files, column) => {
    const attributes = await read(stackAt([column, FRAMES[1].at]), files);
    expect(attributes[STACK]).toBe(`${stackAt([column])}\n    at ${FRAMES[1].name} (${FRAMES[1].place})`);
    expect(attributes[REASON]).toContain(`no source for 1:${column}`);
  });

  it('is also the middle of a word, where an SDK cut the last column short', async () => {
    const cut = `f@${URL}:1:${CODE.indexOf('percent') + 3}`;
    const attributes = await read([...OWN_COLUMNS.map((column) => `f@${URL}:1:${column}`), cut].join('\n'));
    expect(attributes[STACK].split('\n')).toEqual([...FRAMES.map(({ name, place }) => `${name}@${place}`), cut]);
  });

  const jsc = findTool('jsc');
  it.skipIf(!jsc)('is no failure where JavaScriptCore miscounts the end of an async function', async () => {
    const source = `const pay = async () => [log('first\\nsecond'), log('and a much longer line'), print(new Error().stack)];
      globalThis.log = String;
      pay();`;
    const { code, map } = transformSync(source, { minify: true, sourcemap: 'external', sourcefile: 'pay.js' });
    const stack = String(execFileSync(jsc, ['-e', code]))
      .trim()
      .replaceAll('[Command Line]', URL);
    const [, miscounted] = stack.split('\n');
    expect(Number(/:1:(\d+)$/.exec(miscounted)[1])).toBeGreaterThan(code.indexOf('\n') + 1);
    const attributes = await read(stack, { [NAME]: code, [`${NAME}.map`]: map });
    expect(attributes[FAILED]).toBe(false);
    expect(attributes[STACK].split('\n').slice(0, 2)).toEqual([expect.stringContaining('pay@pay.js:1:'), miscounted]);
  });

  it('cannot be known from a map of lines alone', async () => {
    const files = { [`${NAME}.map`]: mapWith({ mappings: 'AAAA' }) };
    expect((await read(stackAt([98_765]), files))[FAILED]).toBe(false);
  });

  it('is found on any line of a script whose shape takes several blocks', async () => {
    const lines = [`${'first(é,"😀");'.repeat(9000)}`, '', 'second();', `${'third(1);'.repeat(20_000)}`];
    const mappings = encodeMappings(lines.map((text, line) => (text ? [[0, 0, line, 0]] : [])));
    const files = { [NAME]: lines.join('\r\n'), [`${NAME}.map`]: mapWith({ mappings }) };
    for (const [line, text] of lines.entries()) {
      const failedAt = async (column) => (await read(`f@${URL}:${line + 1}:${column}`, files))[FAILED];
      if (text) expect([await failedAt(text.length - 1), await failedAt(text.length + 2)]).toEqual([false, true]);
    }
  });
});

describe('frames of another build', () => {
  const shifted = stackAt([...OWN_COLUMNS.map((column) => column + 3), ...OWN_COLUMNS.map((column) => column - 3)]);

  it('are left as they came, with the reason', async () => {
    expect(await read(shifted)).toMatchObject({
      [STACK]: shifted,
      [WORD]: 'mismatch',
      [REASON]: expect.stringMatching(/do not fit .*\.map.*refuse_mismatched_maps/),
    });
  });

  it('are resolved when the check is off', async () => {
    expect((await read(shifted, FILES, { refuse_mismatched_maps: false }))[FAILED]).toBe(false);
  });

  it("are not suspected because the stored script is another build's", async () => {
    const files = { ...FILES, [NAME]: `var a;${CODE}` };
    expect((await read(stackAt(OWN_COLUMNS), files))[FAILED]).toBe(false);
  });

  it("are refused by one frame in a stored index that has the script's shape", async () => {
    const files = { [`${NAME}.map.symidx`]: fixture('symidx/v1/source-map-with-script.js.map.symidx') };
    const attributes = await read(stackAt(OWN_COLUMNS), files);
    for (const { place } of FRAMES) expect(attributes[STACK]).toContain(place);
    expect((await read(stackAt([CODE.lastIndexOf('total') + 2, ...OWN_COLUMNS]), files))[WORD]).toBe('mismatch');
  });

  it('are refused by a stored index of version 1, which still reads its own', async () => {
    const files = { 'source-map.js.map.symidx': fixture('symidx/v1/source-map.js.map.symidx') };
    const [segments] = decodedMappings(new TraceMap(String(fixture('symidx/v1/source-map.js.map'))));
    const wide = segments.filter(([column], at) => [5, 6, 8, 9].includes(segments[at + 1]?.[0] - column)).slice(-6);
    // Without the sources, only a name in V8's style shows that these are not JavaScriptCore's brackets.
    const reasonAt = async (step) =>
      (
        await read(
          stackAt(
            wide.map(([column]) => column + 1 + step),
            'https://h/source-map.js',
          ).replace('at f', 'at new f'),
          files,
        )
      )[WORD];
    expect([await reasonAt(0), await reasonAt(1)]).toEqual([undefined, 'mismatch']);
  });
});

it("never refuses a long stack of frames that are no calls, such as React's component stacks", async () => {
  const reads = Array.from({ length: 12 }, (_, n) => `(props) => props${n % 2 ? `.field${n}` : `[${n}]`} * 2`);
  const { code, map } = transformSync(`[${reads}].map(keep)`, { minify: true, sourcemap: 'external' });
  const columns = [];
  const keep = (component) => {
    try {
      component();
    } catch ({ stack }) {
      columns.push(/page:1:(\d+)/.exec(stack)[1]);
    }
  };
  runInNewContext(code, { keep }, 'page');
  expect(columns).toHaveLength(12);
  for (const script of [{ [NAME]: code }, {}]) {
    expect((await read(stackAt(columns), { ...script, [`${NAME}.map`]: map }))[FAILED]).toBe(false);
  }
});

describe('with the script', () => {
  const STEPS = ['checkPrice', 'addTax', 'roundUp', 'printTotal', 'showCart'];
  /** Each function calls the one before it. */
  const SOURCE = `${STEPS.map((name, at) => `function ${name}(cart) { return [${at ? `cart.${STEPS[at - 1]}(cart)` : 'new Error().stack'}][0] }`).join('\n')}
    globalThis.stack = showCart({ ${STEPS} })`;
  const OPTIONS = { minify: true, format: 'iife', sourcemap: 'external' };
  const { code, map } = transformSync(SOURCE, OPTIONS);
  const files = { [NAME]: code, [`${NAME}.map`]: map };
  const stackOf = (script) => runInNewContext(`${script};stack`, {}, URL).split('\n').slice(0, 6).join('\n');
  /** Only the names of the first and the last function have changed places. */
  const names = [...code.matchAll(/function (\w)\(/g)].map(([, name]) => name);
  const swap = { [names[0]]: names.at(-1), [names.at(-1)]: names[0] };
  const renamed = code.replace(/\b\w\b/g, (word) => swap[word] ?? word);

  it("refuses JavaScriptCore's frames that have moved back into the names of their callees", async () => {
    const brackets = [...code.matchAll(/(?:Error|\.\w+)\(/g)].map((match) => match.index + match[0].length);
    expect(brackets).toHaveLength(5);
    const reasonAt = async (shift) =>
      (await read(brackets.map((column) => `@${URL}:1:${column - shift}`).join('\n'), files))[WORD];
    expect([await reasonAt(0), await reasonAt(2)]).toEqual([undefined, 'mismatch']);
  });

  it('refuses frames that have not moved, but whose functions the minifier has named otherwise', async () => {
    const reasons = [code, renamed].map(async (script) => (await read(stackOf(script), files))[WORD]);
    expect(await Promise.all(reasons)).toEqual([undefined, 'mismatch']);
  });

  it('takes no notice of names that are all placeholders', async () => {
    let count = 0;
    const stack = stackOf(code).replace(/at \S+/g, () => `at ${'uvwxy'[count++]}`);
    expect([count, (await read(stack, files))[FAILED]]).toEqual([5, false]);
  });

  it('takes the names from a script that has replaced one of the same size and map', async () => {
    const store = await storeWith(files);
    const reasonOf = async (script) =>
      (await library(store).symbolicate({ [STACK]: stackOf(script) })).attributes[WORD];
    expect(await reasonOf(code)).toBeUndefined();
    await storeWith({ [NAME]: renamed }, store);
    expect([await reasonOf(renamed), await reasonOf(code)]).toEqual([undefined, 'mismatch']);
  });

  it("never refuses the names that a second minifier has kept of the first one's", async () => {
    const first = transformSync(SOURCE, { ...OPTIONS, sourcemap: 'inline' }).code;
    const again = transformSync(`let a=1,b=a+a,c=b*b;(()=>a+b+c)();${first}`, { ...OPTIONS, keepNames: true });
    const stack = stackOf(again.code);
    expect(stack).toContain(`.${names[0]} `);
    expect(again.code).not.toMatch(new RegExp(`function ${names[0]}\\(\\w\\){return\\[new Error`));
    expect((await read(stack, { [NAME]: again.code, [`${NAME}.map`]: again.map }))[WORD]).not.toBe('mismatch');
  });
});

describe('with the map alone', () => {
  const NAMES = ['apply', 'check', 'total', 'round', 'price', 'print'];
  /** Each method calls the one before it. */
  const sourceWith = (start) => `${start}globalThis.cart = {
    ${NAMES.map((name, at) => `${name}() { return [${at ? `this.${NAMES[at - 1]}()` : 'new Error().stack'}][0] }`)}
  }; cart.print()`;
  const build = (start = '') => transformSync(sourceWith(start), { minify: true, sourcemap: 'external' });
  const stackOf = (code) => runInNewContext(code, {}, URL).split('\n').slice(0, 8).join('\n');
  const reasonWith = async (stack, map) => (await read(stack, { [`${NAME}.map`]: map }))[WORD];

  it('refuses frames that have moved into other methods', async () => {
    const { code, map } = build();
    const stack = stackOf(code);
    const width = code.indexOf('round()') - code.indexOf('total()');
    const moved = build(`${'a'.repeat(width + 1)}=1;`).map;
    expect([await reasonWith(stack, map), await reasonWith(stack, moved)]).toEqual([undefined, 'mismatch']);
  });

  it("never refuses frames in a bundler's helpers, which have no segments", async () => {
    const source = `async function pay() { stacks.push(new Error().stack) }
      (async () => { await pay() })()`;
    const { code, map } = transformSync(source, { target: 'es2015', sourcemap: 'external' });
    const stacks = [];
    runInNewContext(code, { stacks }, URL);
    const [stack] = stacks;
    expect(stack).toContain('__async');
    expect(await reasonWith(stack, map)).not.toBe('mismatch');
  });
});

describe('Hermes offsets', () => {
  const BUNDLE = 'index.android.bundle';
  const map = JSON.parse(fixture(`source-maps/metro/${BUNDLE}.map`));
  const [stack] = Object.values(JSON.parse(fixture('source-maps/metro/stacks.json')));
  const against = (changes, text = stack) => read(text, { [`${BUNDLE}.map`]: JSON.stringify({ ...map, ...changes }) });

  it('are read in a composed map, also one that has lost its mark', async () => {
    expect((await against({}))[STACK]).toContain('checkPrice (/app/cart.js:');
    expect((await against({ x_hermes_function_offsets: undefined }))[STACK]).toBe((await against({}))[STACK]);
  });

  it('are refused in a map that was never composed', async () => {
    expect(await read(stack, { [`${BUNDLE}.map`]: MAP })).toMatchObject({
      [STACK]: stack,
      [WORD]: 'mismatch',
      [REASON]: expect.stringContaining('compose-source-maps'),
    });
  });

  it('are refused where they miss the instructions', async () => {
    const moved = stack.replace(/(?<=bundle:1:)\d+/g, (offset) => Number(offset) + 1);
    expect((await against({}, moved))[WORD]).toBe('mismatch');
  });
});

describe('code that is not the app’s, but has the name of its script', () => {
  const honeycomb = { stack_trace_format: 'honeycomb' };
  const CASES = [
    [`chrome-extension://abc/${NAME}`, {}],
    [`moz-extension://abc/lib/${NAME}`, {}],
    [`resource://shop/${NAME}`, {}],
    [`/app/node_modules/pg/${NAME}`, honeycomb],
  ];

  it.each(CASES)('is resolved if its frames fit the map: %s', async (url, settings) => {
    const attributes = await read(stackAt(OWN_COLUMNS, url), FILES, settings);
    for (const { place } of FRAMES) expect(attributes[STACK]).toContain(place);
  });

  it.each(CASES)('is left alone, and no failure, if they do not or there is no map: %s', async (url, settings) => {
    const stack = stackAt([CODE.indexOf('percent') + 3], url);
    for (const files of [FILES, {}]) {
      expect(await read(stack, files, settings)).toMatchObject({ [STACK]: stack, [FAILED]: false });
    }
  });
});
