import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { transform } from 'esbuild';
import { beforeAll, describe, expect, it } from 'vitest';
import { loadModule } from '../../../cli/modules.ts';
import { originalFrames } from '../../../src/formats/source-map.ts';
import { compile, EDGE_COMPILE_LIMITS } from '../../../src/index.ts';
import { totalLength } from '../../../src/util/bytes.ts';
import { chunksOf } from '../../../src/util/streams.ts';
import { bytesOf, counted, library, storeWith } from '../../support/library.ts';
import { asTraced, positionsOf } from './support.ts';

const require = createRequire(import.meta.url);
const ts = require('typescript-5');
const KEY = 'typescript.js.map';

describe('the map of minified typescript.js', () => {
  const source = readFileSync(require.resolve('typescript-5'), 'utf8');
  let map;
  let calls;
  let store;

  beforeAll(async () => {
    const built = await transform(source, { minify: true, sourcemap: true, sourcefile: 'typescript.js' });
    map = built.map;
    calls = positionsOf(built.code, /(?<![\w$])[\w$]+\(/g).map(([line, column]) => ({ line, column }));
    store = await storeWith({ [KEY]: map });
    await library(store).open('source-map', KEY);
  });

  it('compiles in under 96 MB, to under 40% of its size', async () => {
    const bytes = bytesOf(map);
    const raw = { size: bytes.length, chunks: chunksOf(bytes) };
    const memoryLimit = EDGE_COMPILE_LIMITS.memoryBytes;
    const { wasmBytes, blocks, table } = await compile(loadModule, { kind: 'source-map', raw, memoryLimit });
    expect(bytes.length).toBeGreaterThan(13e6);
    expect(wasmBytes + totalLength(blocks)).toBeLessThan(96e6);
    expect(table.length + totalLength(blocks)).toBeLessThan(0.4 * bytes.length);
  });

  it('answers one frame, cold, from at most 256 KB', async () => {
    const cold = counted(store);
    const index = await library(cold.store).open('source-map', KEY);
    const [[frame]] = await originalFrames(index, [calls[calls.length >> 1]], 0);
    expect(frame.source).toBe('typescript.js');
    expect(cold.bytesRead()).toBeLessThanOrEqual(256_000);
  });

  it('has trace-mapping’s position at every call, and the declaration that TypeScript’s parser finds around it', async () => {
    const frames = (await originalFrames(await library(store).open('source-map', KEY), calls, 0)).map(
      ([frame]) => frame,
    );
    const peer = new TraceMap(map);
    const traced = ({ line, column }) => JSON.stringify(originalPositionFor(peer, { line: line + 1, column }));
    expect(calls.filter((call, n) => JSON.stringify(asTraced(frames[n])) !== traced(call))).toEqual([]);

    const file = ts.createSourceFile('typescript.js', source, ts.ScriptTarget.Latest);
    const expected = new Map();
    const visit = (node, name) => {
      if (ts.isFunctionLike(node) || ts.isClassLike(node))
        name = ts.isFunctionDeclaration(node) ? node.name.text : undefined;
      if (name && ts.isCallExpression(node)) {
        const { line, character } = file.getLineAndCharacterOfPosition(node.getStart(file));
        expected.set(`${line + 1}:${character + 1}`, name);
      }
      ts.forEachChild(node, (child) => visit(child, name));
    };
    visit(file);
    const expectedAt = (frame) => frame && expected.get(`${frame.line}:${frame.column}`);
    const checked = frames.filter(expectedAt);
    expect(checked.length).toBeGreaterThan(40_000);
    expect(checked.filter((frame) => frame.function !== expectedAt(frame))).toEqual([]);
  });
});
