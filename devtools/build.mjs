// node devtools/build.mjs [extension] [--out DIR]
// Builds the page into dist/ui, or the extension into dist/extension and dist/extension.zip.
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { zipSync } from 'fflate';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const SAMPLE_LABELS = { javascript: 'JavaScript', android: 'Android', apple: 'Apple' };

const read = (...path) => readFile(join(ROOT, ...path));
const readJson = async (...path) => JSON.parse(await read(...path));

/** The output, by path. */
const files = new Map();

async function copy(folder, names) {
  for (const name of names) files.set(name, await read(folder, name));
}

async function bundle(entryPoints, define = {}) {
  const { outputFiles } = await build({
    absWorkingDir: join(ROOT, 'devtools'),
    entryPoints: [...entryPoints, { in: 'engine/main.ts', out: 'engine' }, { in: 'ui/styles/index.css', out: 'main' }],
    define: Object.fromEntries(Object.entries(define).map(([name, value]) => [name, JSON.stringify(value)])),
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    outdir: ROOT,
    write: false,
  });
  for (const { path, contents } of outputFiles) files.set(relative(ROOT, path), contents);
}

async function addModules() {
  const names = (await readdir(join(ROOT, 'wasm/built'))).filter((name) => name.endsWith('.wasm'));
  await copy('wasm/built', names);
  return names.map((name) => name.slice(0, -'.wasm'.length));
}

async function addSample([platform, label]) {
  const folder = join('fixtures/samples', platform);
  const artifacts = join(ROOT, folder, 'artifacts');
  const urls = {};
  const entries = await readdir(artifacts, { recursive: true, withFileTypes: true });
  for (const [number, entry] of entries.filter((each) => each.isFile()).entries()) {
    const path = join(entry.parentPath ?? entry.path, entry.name);
    const url = `samples/${platform}-${number}.bin`;
    urls[relative(artifacts, path).replaceAll(sep, '/')] = url;
    files.set(url, await readFile(path));
  }
  return { label, attributes: (await readJson(folder, 'exception.json')).attributes, files: urls };
}

async function buildPage() {
  const present = Object.entries(SAMPLE_LABELS).filter(([platform]) =>
    existsSync(join(ROOT, 'fixtures/samples', platform, 'exception.json')),
  );
  const define = { MODULES: await addModules(), SAMPLES: await Promise.all(present.map(addSample)) };
  await bundle([{ in: 'page/main.ts', out: 'main' }], define);
  await copy('devtools/page', ['index.html', '_headers']);
}

async function buildExtension() {
  const { version } = await readJson('package.json');
  const manifest = { ...(await readJson('devtools/extension/manifest.json')), version: version.split('-')[0] };
  files.set('manifest.json', Buffer.from(JSON.stringify(manifest, null, 2)));
  await addModules();
  await bundle(['devtools', 'panel'].map((name) => ({ in: `extension/${name}.ts`, out: name })));
  await copy('devtools/extension', ['devtools.html', 'panel.html']);
  await copy('.', ['LICENSE']);
}

/** An unchanged file is left alone, so that a server watching the folder does not reload. */
async function write(path, content) {
  if ((await readFile(path).catch(() => undefined))?.equals(content)) return;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, content);
}

const { positionals, values } = parseArgs({ allowPositionals: true, options: { out: { type: 'string' } } });
const [target = 'ui'] = positionals;
const builder = { ui: buildPage, extension: buildExtension }[target];
if (!builder) throw new Error(`there is no target "${target}"; give "extension", or nothing for the page`);
const out = resolve(values.out ?? join(ROOT, 'dist', target));

await builder();
for (const [name, content] of files) await write(join(out, name), content);
if (target === 'extension') {
  await write(`${out}.zip`, zipSync(Object.fromEntries(files)));
  console.log(`Built ${out}.zip. To try it, open chrome://extensions and load ${out} unpacked.`);
}
