import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { describe, expect, it } from 'vitest';
import { originalFrames } from '../../../src/formats/source-map.ts';
import { library, storeWith } from '../../support/library.ts';
import { openMap } from './support.ts';

const requireAsMetro = createRequire(createRequire(import.meta.url).resolve('metro-symbolicate/package.json'));
const { SourceMapConsumer } = requireAsMetro('source-map');
const { createContext } = requireAsMetro('./src/Symbolication.js');

const read = (name) => readFileSync(new URL(`../../../fixtures/source-maps/metro/${name}`, import.meta.url), 'utf8');
const map = read('index.android.bundle.map');
const metro = createContext(SourceMapConsumer, map);

function metroFrame(offset) {
  const { source, line, column, functionName } = metro.getOriginalPositionDetailsFor(1, offset);
  return source === null ? undefined : { source, line, column: column + 1, function: functionName ?? undefined };
}

describe('a Metro + Hermes map agrees with metro-symbolicate', () => {
  it('at every bytecode offset', async () => {
    const end = JSON.parse(map).x_hermes_function_offsets[0].at(-1) + 200;
    const positions = Array.from({ length: end }, (_, column) => ({ line: 0, column }));
    const expected = positions.map(({ column }) => metroFrame(column));
    const frames = await originalFrames((await openMap(map)).index, positions, 0);
    expect(new Set(expected.map((frame) => frame?.function)).size).toBeGreaterThan(20);
    expect(frames.map(([frame]) => frame)).toMatchObject(expected);
  });

  it.each(JSON.parse(read('stacks.json')))('on a stack that Hermes printed (%#)', async (stack) => {
    const { symbolicate } = library(await storeWith({ 'index.android.bundle.map': map }));
    const { frames } = await symbolicate({ 'exception.type': 'Error', 'exception.stacktrace': stack });
    const expected = [...stack.matchAll(/bundle:1:(\d+)/g)].flatMap(([, offset]) => metroFrame(Number(offset)) ?? []);
    expect(expected.length).toBeGreaterThan(4);
    expect(frames.filter((frame) => frame.resolved)).toMatchObject(
      expected.map(({ source, ...frame }) => ({ file: source, ...frame })),
    );
  });
});
