import { join } from 'node:path';
import { eachMapping, TraceMap } from '@jridgewell/trace-mapping';
import { buildSync } from 'esbuild';
import { ROOT } from '../support/corpus.ts';

/** A real minified bundle, and stacks into it with the positions that trace-mapping gives. */
function bundleOf(input) {
  const { outputFiles } = buildSync({
    ...input,
    minify: true,
    sourcemap: true,
    outfile: join(ROOT, 'main.js'),
    write: false,
  });
  const [map, code] = outputFiles.map((file) => file.text);
  const mappings = [];
  eachMapping(new TraceMap(map), (mapping) => mapping.source && mappings.push(mapping));
  /** `places` run from 0, the bundle's start, to 1. */
  const trace = (...places) => {
    const picked = places.map((place) => mappings[Math.floor(place * (mappings.length - 1))]);
    const lines = picked.map(
      (at) => `    at a (https://app.example/main.js:${at.generatedLine}:${at.generatedColumn + 1})`,
    );
    return {
      attributes: { 'exception.stacktrace': ['Error: boom', ...lines].join('\n') },
      frames: picked.map((at) => ({
        file: at.source,
        line: at.originalLine,
        column: at.originalColumn + 1,
        resolved: true,
      })),
    };
  };
  return { files: { 'main.js': code, 'main.js.map': map }, trace };
}

/** Its index is several times the first read. */
export const large = bundleOf({
  bundle: true,
  define: { 'process.env.NODE_ENV': '"development"' },
  external: ['react', 'react-dom', 'scheduler'],
  stdin: {
    contents: ['client', 'server.browser']
      .map((build) => `require('./node_modules/react-dom/cjs/react-dom-${build}.development.js');`)
      .join(''),
    resolveDir: ROOT,
  },
});

/** All such bundles, and their maps, have the same size. */
export const small = (letter) =>
  bundleOf({ stdin: { contents: `export function ${letter}() { throw new Error(); }`, sourcefile: `${letter}.js` } });

/** A `ByteCache` on a map that tests can reach into. */
export function mapCache() {
  const entries = new Map();
  return {
    entries,
    get: async (key, range) => entries.get(key)?.slice(range?.offset, range && range.offset + range.length),
    put: async (key, bytes) => void entries.set(key, bytes.slice()),
    delete: async (key) => void entries.delete(key),
  };
}
