import { readFile } from 'node:fs/promises';
import type { ModuleLoader, ModuleName } from '../src/wasm/modules.ts';

const compiled = new Map<ModuleName, Promise<WebAssembly.Module>>();

/** Reads the package's own WASM modules from disk, each once. */
export const loadModule: ModuleLoader = (name) => {
  const module =
    compiled.get(name) ??
    readFile(new URL(`../wasm/built/${name}.wasm`, import.meta.url)).then((bytes) => WebAssembly.compile(bytes));
  compiled.set(name, module);
  return module;
};
