import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { parse } from 'acorn';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { originalFrames } from '../../../src/formats/source-map.ts';
import { surroundings } from '../../../src/formats/surroundings.ts';
import { asTraced, encodeMappings, openMap } from './support.ts';

const STATEMENTS = [
  'first(é,"😀 not(a).call()");',
  'cart.items.push(new Item(1)).length;',
  'total+=price/2/* nor(this) */+/nor\\(this\\)/g.source;',
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is the script's template
  'function ab(c){return c?.total(`x${sum(c)}\ny`)}',
  'async function run(){await pay();var q=()=>inner()}',
  'x=class{get total(){return tax(this)}};',
  '\n',
  '\r\n  ',
];

/** Some runs are longer than a block's shape. */
const script = fc
  .array(fc.tuple(fc.constantFrom(...STATEMENTS), fc.constantFrom(1, 1, 1, 2, 3, 4000)), { minLength: 1, maxLength: 9 })
  .map((runs) => `start();${runs.map(([statement, count]) => statement.repeat(count)).join('')}`);

function* nodesOf(node, names = []) {
  yield [node, names.at(-1)];
  const inner = /Function/.test(node.type) ? [...names, node.id?.name] : names;
  for (const child of Object.values(node).flat()) if (child?.type) yield* nodesOf(child, inner);
}

const at = ({ line, column }, step = 0) => ({ line: line - 1, column: column + step });
const sampleOf = (list) => list.filter((_, number) => number % Math.ceil(list.length / 300) === 0);

it("marks a script as acorn reads it, and keeps trace-mapping's positions, however far apart the segments are", async () => {
  const agrees = fc.asyncProperty(script, fc.constantFrom(1, 7, 40_000), fc.nat(20_000), async (code, step, skip) => {
    const tokens = [];
    const tree = parse(code, { ecmaVersion: 2022, locations: true, onToken: tokens });
    const lines = code.split(/\r?\n/);
    const segments = lines.map(() => []);
    tokens.slice(Math.min(skip, tokens.length >> 1)).forEach(({ loc }, number) => {
      if (number % step === 0) segments[loc.start.line - 1].push([loc.start.column, 0, number, 0]);
    });
    const map = { version: 3, sources: ['a.js'], names: [], mappings: encodeMappings(segments) };
    const { index } = await openMap(map, { bundle: code });
    const expectMarks = async (positions, pattern) => {
      for (const { mark } of await surroundings(index, sampleOf(positions))) expect(mark).toMatch(pattern);
    };

    const calls = [...nodesOf(tree)].filter(([{ type }]) => /^(Call|New)Expression$/.test(type));
    const callees = (type) => calls.map(([{ callee }]) => callee).filter((callee) => callee.type === type);
    const wide = (pattern) => tokens.filter(({ type, start, end }) => pattern.test(type.label) && end - start > 1);
    await expectMarks(
      callees('Identifier').map(({ loc }) => at(loc.start)),
      /^callee$/,
    );
    await expectMarks(
      callees('Identifier').map(({ loc }) => at(loc.end)),
      /^callee's bracket$/,
    );
    await expectMarks(
      callees('MemberExpression').map(({ property }) => at(property.loc.start)),
      /^method$/,
    );
    await expectMarks(
      wide(/name/).map(({ loc }) => at(loc.start, 1)),
      /^inside$/,
    );
    await expectMarks(
      wide(/string|regexp/).map(({ loc }) => at(loc.end, -3)),
      /^inside$/,
    );
    await expectMarks(
      lines.map((text, line) => ({ line, column: text.length + 1 })),
      /^past the line$/,
    );
    await expectMarks([{ line: lines.length, column: 0 }], /^past the line$/);

    const peer = new TraceMap(map);
    const sites = sampleOf(calls);
    const found = await originalFrames(
      index,
      sites.map(([{ callee }]) => at(callee.loc.end)),
      0,
    );
    sites.forEach(([{ callee }, name], number) => {
      const [frame] = found[number];
      expect(asTraced(frame)).toEqual(originalPositionFor(peer, callee.loc.end));
      if (frame && name) expect(frame.minifiedAs).toBe(name);
    });
  });
  await fc.assert(agrees, { seed: 14, numRuns: 15 });
});
