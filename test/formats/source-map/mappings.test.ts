import { gzipSync } from 'node:zlib';
import { AnyMap, originalPositionFor } from '@jridgewell/trace-mapping';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { isHermesMap, originalFrames } from '../../../src/formats/source-map.ts';
import { asTraced, encodeMappings, openMap } from './support.ts';

const SIMPLE = { version: 3, sources: ['é.ts'], names: ['total'], mappings: 'AAAA,IAEEA' };
const SIMPLE_FRAME = { source: 'é.ts', line: 3, column: 3, token: 'total' };

async function expectAgreement(map, positions) {
  const peer = new AnyMap(JSON.stringify(map));
  const ours = await originalFrames((await openMap(map)).index, positions, 0);
  const expected = positions.map(({ line, column }) => originalPositionFor(peer, { line: line + 1, column }));
  expect(ours.map(([frame]) => asTraced(frame))).toEqual(expected);
}

const grid = (lines, columns) =>
  Array.from({ length: lines * columns }, (_, n) => ({ line: Math.floor(n / columns), column: n % columns }));

describe('positions', () => {
  const coordinate = fc.oneof(fc.nat(300), fc.nat(2 ** 29));
  const segment = fc
    .tuple(fc.nat(30), fc.nat(2), coordinate, coordinate, fc.nat(2), fc.constantFrom(1, 4, 4, 5, 5))
    .map((fields) => fields.slice(0, fields[5]));
  const plainMap = fc.array(fc.array(segment, { maxLength: 40, size: 'max' }), { maxLength: 4 }).map((lines) => ({
    version: 3,
    sources: ['a.js', '😀/b.js', null],
    names: ['x', '', '\ufeffπ'],
    mappings: encodeMappings(lines),
  }));

  it("equal trace-mapping's, unsorted and repeated segments included", async () => {
    const agrees = fc.asyncProperty(plainMap, (map) => expectAgreement(map, grid(5, 34)));
    await fc.assert(agrees, { seed: 426, numRuns: 100 });
  });

  it("equal trace-mapping's in nested index maps", async () => {
    const section = (line, column, map) => ({ offset: { line, column }, map });
    const agrees = fc.asyncProperty(plainMap, plainMap, plainMap, fc.nat(20), (first, second, third, column) => {
      const inner = { version: 3, sections: [section(0, 0, second), section(4, column, third)] };
      return expectAgreement({ version: 3, sections: [section(0, 3, first), section(2, 0, inner)] }, grid(10, 54));
    });
    await fc.assert(agrees, { seed: 426, numRuns: 40 });
  });

  it("equal trace-mapping's across the blocks of one long line, as in a WebAssembly map", async () => {
    const line = Array.from({ length: 30_000 }, (_, n) => [n * 2, n % 2, (n * 7919) % 5000, n % 97]);
    const map = { version: 3, sources: ['lib.rs', 'main.c'], names: [], mappings: encodeMappings([line]) };
    await expectAgreement(map, grid(1, 60_010));
  });

  it('are unmapped when no map could hold them', async () => {
    const { framesAt } = await openMap(SIMPLE);
    expect([await framesAt(0, -1), await framesAt(-1, 4), await framesAt(2 ** 32, 4)]).toEqual([[], [], []]);
  });

  it.each([
    ['', 'webpack://app/./src/a.ts?abc/../d'],
    ['', 'webpack:///../lib/a.ts'],
    ['', '../../src/./x/../a.ts'],
    ['', './a.ts'],
    ['', 'C:\\src\\a.ts'],
    ['', 'file:///C:/src/a.ts'],
    ['/', 'a.ts'],
    ['src/', '../a.ts'],
    ['src', '/a.ts'],
    ['https://example.com/src', '../a.ts'],
  ])('resolve the root %j and the source %j as trace-mapping does', async (sourceRoot, source) => {
    // The peer doubles a root's final slash, which makes a host of `a.ts`.
    if (sourceRoot !== '/') return expectAgreement({ ...SIMPLE, sourceRoot, sources: [source] }, grid(1, 1));
    expect((await (await openMap({ ...SIMPLE, sourceRoot, sources: [source] })).at(0, 0)).source).toBe('/a.ts');
  });
});

describe('raw files', () => {
  const json = JSON.stringify(SIMPLE);
  const base64 = `data:application/json;charset=utf-8;base64,${Buffer.from(json).toString('base64')}`;

  it.each([
    ['a guard line', `)]}'garbage\r\n${json}`],
    ['a byte-order mark and CRLF', `\ufeff${JSON.stringify(SIMPLE, null, 2).replaceAll('\n', '\r\n')}\r\n`],
    ['UTF-16', Buffer.from(`\ufeff${json}`, 'utf16le')],
    ['gzip', gzipSync(json + ' '.repeat(600_000))],
    ['escapes', json.replace('é', '\\u00e9').replace('AAAA', '\\u0041AAA')],
    ['null fields', JSON.stringify({ ...SIMPLE, file: null, sourceRoot: null, sourcesContent: null })],
    ['an inline map', `{let a}\n//# sourceMappingURL=old.map\n//# sourceMappingURL=${base64}\r\n//# debugId=1\n`],
    ['an inline map in a block comment', `a();/*@ sourceMappingURL=${base64} */`],
    ['a percent-encoded map', `a();\n//# sourceMappingURL=data:application/json,${encodeURIComponent(json)}`],
  ])('may have %s', async (_, file) => {
    expect(await (await openMap(file)).at(0, 5)).toMatchObject(SIMPLE_FRAME);
  });

  it('may have bytes that are not UTF-8', async () => {
    expect(await (await openMap(Buffer.from(json, 'latin1'))).at(0, 5)).toMatchObject({ source: '_.ts', line: 3 });
  });

  it.each([
    ['\n', /is empty/],
    [json.slice(0, 40), /JSON is cut short/],
    [`${json}}`, /not valid JSON \(line 1, column \d+\)/],
    ['<!doctype html>', /neither a source map/],
    ['a();\n//# sourceMappingURL=a.js.map', /separate file/],
    [`eval("a()\\n//# sourceMappingURL=${base64}\\n");`, /`eval` devtool/],
    ['{"version":3,"sections":[{"offset":{"line":0,"column":0},"url":"a.map"}]}', /never fetched/],
    [
      `${'{"version":3,"sections":[{"offset":{"line":0,"column":0},"map":'.repeat(5000)}{}${'}]}'.repeat(5000)}`,
      /nested/,
    ],
  ])('are refused with the cause (%#)', async (file, cause) => {
    await expect(openMap(file)).rejects.toMatchObject({ kind: 'corrupt', message: expect.stringMatching(cause) });
  });

  it('are read or refused, however they are damaged', async () => {
    const sound = JSON.stringify({
      ...SIMPLE,
      sourcesContent: [`class A { b = () => \`\${/x/}é\` }`],
      scopes: 'BAAA,BFAAA,CAF,CKA,EAA,IAAA,FF',
      x_facebook_sources: [[{ names: ['f'], mappings: 'AAA;CAC' }]],
    });
    const edit = fc.tuple(fc.nat(sound.length), fc.constantFrom(...'"\\{}[],;:/`A+gD9é', '', 'null', '\\ud800'));
    const survives = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
      const file = edits.reduce((text, [at, insert]) => text.slice(0, at) + insert + text.slice(at + 1), sound);
      const outcome = await openMap(file)
        .then(({ framesAt }) => framesAt(0, 5))
        .catch((error) => error);
      if (!Array.isArray(outcome)) expect(outcome.kind).toBe('corrupt');
    });
    await fc.assert(survives, { seed: 426, numRuns: 300 });
  });

  it('cannot add a line to a trace', async () => {
    const map = await openMap({ ...SIMPLE, sources: ['a\n    at b'], names: ['\u001b[2J\u2028\ud800'] });
    expect(await map.at(0, 4)).toMatchObject({ source: 'a\ufffd    at b', token: '\ufffd[2J\ufffd\ufffd' });
  });

  it('give their debug ID, their ignore list and their kind, under the older names too', async () => {
    const fields = { debug_id: '1AAD9D9E-2B50-454F-A5F2-0DD5E95C154C', x_google_ignoreList: [0] };
    const { index, at } = await openMap({ ...SIMPLE, ...fields, x_hermes_function_offsets: { 0: [0] } });
    expect(index.meta.ids).toEqual(['1aad9d9e2b50454fa5f20dd5e95c154c']);
    expect([isHermesMap(index), (await at(0, 0)).ignored]).toEqual([true, true]);
    expect(isHermesMap((await openMap(SIMPLE)).index)).toBe(false);
  });
});

describe('source context', () => {
  const lines = Array.from({ length: 3000 }, (_, n) => `step(${n}); // 😀 ${'.'.repeat(n % 40)}`);
  const map = {
    version: 3,
    sources: ['long.js', 'wide.js', 'node_modules/a/index.js'],
    sourcesContent: [`\ufeff${lines.join('\r\n')}\r\n`, `// ${'é'.repeat(5000)}`, 'a()'],
    mappings: encodeMappings([
      ...lines.map((_, n) => [[0, 0, n, 0]]),
      [
        [0, 1, 0, 0],
        [1, 1, 1, 0],
        [2, 2, 0, 0],
      ],
    ]),
  };

  it('is the lines around a frame, across blocks and up to the ends of the file', async () => {
    const { index } = await openMap(map, { sourceContext: true });
    const frames = await originalFrames(index, grid(3000, 1), 2);
    const around = (_, n) => ({ firstLine: Math.max(1, n - 1), lines: lines.slice(Math.max(0, n - 2), n + 3) });
    expect(frames.map(([frame]) => frame.context)).toEqual(lines.map(around));
  });

  it('cuts long lines, and is absent past the end and for libraries', async () => {
    const { at } = await openMap(map, { sourceContext: true });
    expect((await at(3000, 0, 2)).context).toEqual({ firstLine: 1, lines: [`// ${'é'.repeat(197)}…`] });
    expect([(await at(3000, 1, 2)).context, (await at(3000, 2, 2)).context]).toEqual([undefined, undefined]);
  });

  it('is neither stored nor returned unless asked for', async () => {
    expect((await (await openMap(map)).at(5, 0, 2)).context).toBeUndefined();
    expect((await (await openMap(map, { sourceContext: true })).at(5, 0, 0)).context).toBeUndefined();
  });
});
