import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build as esbuild } from 'esbuild';
import { minify } from 'terser';
import { build as vite } from 'vite';
import webpack from 'webpack';
import { ROOT } from '../../support/corpus.ts';

const APP = join(ROOT, 'fixtures/source-maps/app');
const ENTRY = join(APP, 'main.tsx');
const LOADER = join(APP, 'typescript-loader.cjs');
const define = { 'process.env.NODE_ENV': '"production"' };

export const BUNDLE = 'app.cjs';

function withEsbuild(folder, options) {
  const outfile = join(folder, BUNDLE);
  return esbuild({
    entryPoints: [ENTRY],
    outfile,
    bundle: true,
    platform: 'node',
    jsx: 'automatic',
    sourcemap: true,
    define,
    ...options,
  });
}

/** Each writes the minified app and its map into a folder. */
export const BUNDLERS = {
  esbuild: (folder) => withEsbuild(folder, { minify: true }),

  async terser(folder) {
    await withEsbuild(folder);
    const file = join(folder, BUNDLE);
    const sourceMap = { content: readFileSync(`${file}.map`, 'utf8'), includeSources: true, url: `${BUNDLE}.map` };
    const { code, map } = await minify(readFileSync(file, 'utf8'), { toplevel: true, sourceMap });
    writeFileSync(file, code);
    writeFileSync(`${file}.map`, map);
  },

  vite: (outDir) =>
    vite({
      root: APP,
      configFile: false,
      logLevel: 'error',
      define,
      oxc: { jsx: { development: false } },
      ssr: { noExternal: true },
      build: {
        ssr: ENTRY,
        outDir,
        minify: true,
        sourcemap: true,
        rolldownOptions: { output: { format: 'cjs', entryFileNames: BUNDLE } },
      },
    }),

  async webpack(path) {
    const stats = await promisify(webpack)({
      mode: 'production',
      target: 'node',
      devtool: 'source-map',
      context: ROOT,
      entry: ENTRY,
      output: { path, filename: BUNDLE },
      resolve: { extensions: ['.js', '.ts', '.tsx'] },
      module: { rules: [{ test: /\.tsx?$/, loader: LOADER }] },
    });
    if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
  },
};

export function stacksFrom(file) {
  return JSON.parse(execFileSync(process.execPath, [file], { env: { NODE_ENV: 'production' }, encoding: 'utf8' }));
}

/** Runs the app unbundled, with only its types and JSX compiled away. The libraries run from `node_modules`. */
export function runUnminified(folder) {
  const { transpile } = createRequire(import.meta.url)(LOADER);
  mkdirSync(folder);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  for (const name of ['main.tsx', 'views.tsx', 'cart.ts']) {
    const { code } = transpile(readFileSync(join(APP, name), 'utf8'), join(APP, name));
    writeFileSync(
      join(folder, `${name}.mjs`),
      code.replace("'./cart'", "'./cart.ts.mjs'").replace("'./views'", "'./views.tsx.mjs'"),
    );
  }
  return stacksFrom(join(folder, 'main.tsx.mjs'));
}
