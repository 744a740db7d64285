import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

async function bundle(entry: string) {
  const wasm = new Map<string, Uint8Array<ArrayBuffer>>();
  const keepWasmApart: Plugin = {
    name: 'wasm',
    setup: (bundler) =>
      bundler.onResolve({ filter: /\.wasm$/ }, ({ path, resolveDir }) => {
        wasm.set(basename(path), readFileSync(join(resolveDir, path)));
        return { path: `./${basename(path)}`, external: true };
      }),
  };
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, entry)],
    bundle: true,
    write: false,
    format: 'esm',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['node:*'],
    plugins: [keepWasmApart],
  });
  return [
    { type: 'ESModule' as const, path: join(ROOT, 'index.js'), contents: outputFiles[0]?.text },
    ...[...wasm].map(([name, contents]) => ({ type: 'CompiledWasm' as const, path: join(ROOT, name), contents })),
  ];
}

const bundles = new Map<string, ReturnType<typeof bundle>>();

/** Miniflare's options for running a script of this project, which is bundled once. Node's APIs are off. */
export async function scriptOptions(entry: string) {
  const modules = bundles.get(entry) ?? bundle(entry);
  bundles.set(entry, modules);
  return {
    name: 'edge-symbolicator',
    modules: await modules,
    modulesRoot: ROOT,
    compatibilityDate: /compatibility_date = "(.*)"/.exec(readFileSync(join(ROOT, 'wrangler.toml'), 'utf8'))?.[1],
    compatibilityFlags: ['no_nodejs_compat', 'no_nodejs_compat_v2'],
    cf: false,
  };
}

/** Runs a test's own script, which may use `node:assert`. `options` are Miniflare's. */
export async function runInWorkerd(entry: string, options = {}) {
  const settings = { ...(await scriptOptions(entry)), compatibilityFlags: [], ...options };
  const miniflare = new Miniflare(convertV4MiniflareOptions(settings));
  await miniflare.ready;
  return miniflare;
}
