// A stamp ties a committed module to the sources it was built from, and needs no Rust to check.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const WASM_DIR = fileURLToPath(new URL('../wasm', import.meta.url));
export const MODULES = ['source-map', 'proguard', 'dwarf', 'swift-demangle'];

export const builtPath = (name) => join(WASM_DIR, 'built', `${name}.wasm`);
export const stampPath = (name) => join(WASM_DIR, 'built', `${name}.stamp`);

function filesUnder(path) {
  if (!existsSync(join(WASM_DIR, path))) return [];
  if (statSync(join(WASM_DIR, path)).isFile()) return [path];
  return readdirSync(join(WASM_DIR, path))
    .filter((entry) => entry !== 'target')
    .flatMap((entry) => filesUnder(`${path}/${entry}`));
}

function sourcesOf(name) {
  if (name === 'swift-demangle') return filesUnder(name);
  const crates = ['symidx', `${name}-wasm`].flatMap((crate) => [`${crate}/src`, `${crate}/Cargo.toml`]);
  return ['Cargo.toml', 'Cargo.lock', ...crates].flatMap(filesUnder);
}

export function stampFor(name) {
  const sources = createHash('sha256');
  for (const path of sourcesOf(name).sort()) {
    sources.update(`${path}\0${readFileSync(join(WASM_DIR, path), 'latin1').replaceAll('\r\n', '\n')}\0`);
  }
  const module = createHash('sha256').update(readFileSync(builtPath(name)));
  return `sources ${sources.digest('hex')}\nmodule ${module.digest('hex')}\n`;
}
