import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { ROOT } from '../../support/corpus.ts';
import { library, storeWith } from '../../support/library.ts';

const sample = (path) => readFileSync(join(ROOT, 'fixtures/samples/javascript', path), 'utf8');

/** The sample shop: a real esbuild bundle, and the error it throws. */
export const NAME = 'checkout-VUQVSSYD.js';
export const URL = `https://shop.example.com/assets/${NAME}`;
export const BUNDLE = sample(`artifacts/${NAME}`);
export const CODE = BUNDLE.slice(0, BUNDLE.indexOf('//# sourceMappingURL'));
export const MAP = sample(`artifacts/${NAME}.map`);
export const FILES = { [NAME]: BUNDLE, [`${NAME}.map`]: MAP };
export const EXCEPTION = JSON.parse(sample('exception.json')).attributes;
export const STACK = 'exception.stacktrace';
export const FAILED = 'exception.symbolicator.failed';
export const REASON = 'exception.symbolicator.error';

const unminifiedNames = [...sample('unminified.txt').matchAll(/at (\S+) \(/g)].map((match) => match[1]);

/** Each frame of that error: its minified column, its name in the unminified run, and trace-mapping's position. */
export const FRAMES = [...EXCEPTION[STACK].matchAll(/:1:(\d+)\)/g)].map((match, index) => {
  const at = Number(match[1]);
  const { source, line, column } = originalPositionFor(new TraceMap(MAP), { line: 1, column: at - 1 });
  const place = `${source}:${line}:${column + 1}`;
  return { at, name: unminifiedNames[index], file: source, line, column: column + 1, place };
});

export const mapWith = (changes) => JSON.stringify({ ...JSON.parse(MAP), ...changes });

export const configWith = (settings) => ({ processors: { source_map_symbolicator: settings } });

export async function symbolicate(attributes, files = FILES, settings = {}) {
  return library(await storeWith(files), { config: configWith(settings) }).symbolicate(attributes);
}
