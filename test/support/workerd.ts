import { join } from 'node:path';
import { build } from 'esbuild';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { ROOT } from './corpus.ts';

/** Runs a test's own Worker script under Miniflare. `options` are Miniflare's. */
export async function runInWorkerd(entry, options = {}) {
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, entry)],
    bundle: true,
    format: 'esm',
    external: ['node:*'],
    write: false,
  });
  const script = outputFiles[0].text;
  const settings = {
    modules: true,
    script,
    compatibilityDate: '2026-09-01',
    compatibilityFlags: ['nodejs_compat'],
    cf: false,
  };
  const miniflare = new Miniflare(convertV4MiniflareOptions({ ...settings, ...options }));
  await miniflare.ready;
  return miniflare;
}
