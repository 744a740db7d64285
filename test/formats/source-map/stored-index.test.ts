import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodedMappings, TraceMap } from '@jridgewell/trace-mapping';
import { describe, expect, it } from 'vitest';
import { originalFrames } from '../../../src/formats/source-map.ts';
import { ROOT } from '../../support/corpus.ts';
import { library, storeWith } from '../../support/library.ts';

const KEY = 'source-map.js.map';
const fixture = (name) => readFileSync(join(ROOT, 'fixtures/symidx/v1', name));

describe('version 1 of the index', () => {
  const map = new TraceMap(fixture(KEY).toString());
  const lines = map.sourcesContent[0].split('\n');
  const [segments] = decodedMappings(map);

  it.each([`${KEY}.symidx`, KEY])('is read from %s alone', async (name) => {
    const store = await storeWith({ [name]: fixture(name) });
    const index = await library(store).open('source-map', KEY, { sourceContext: true });
    const positions = segments.map(([column]) => ({ line: 0, column }));
    const frames = (await originalFrames(index, positions, 1)).flat();
    expect(frames.map(({ source, line, column, token }) => [source, line - 1, column - 1, token])).toEqual(
      segments.map(([, , line, column, name]) => ['../cart.ts', line, column, map.names[name]]),
    );

    const lineWith = (text) => lines.findIndex((line) => line.includes(text)) + 1;
    const frameAt = (text) => frames.find((frame) => frame.line === lineWith(text));
    const line = lineWith('negative price');
    const context = { firstLine: line - 1, lines: lines.slice(line - 2, line + 1) };
    expect(frameAt('negative price')).toMatchObject({ function: 'checkPrice', shared: true, context });
    expect(frameAt('JSON.parse')).toMatchObject({ function: 'Cart.restore', shared: false });
  });
});
