import type { ModuleLoader, ModuleName } from '../src/wasm/modules.ts';

/** Compiles each module once, on first use. One that could not be had is asked for again. */
export function moduleLoader(bytesOf: (name: ModuleName) => Promise<ArrayBuffer>): ModuleLoader {
  const modules = new Map<ModuleName, Promise<WebAssembly.Module>>();
  return (name) => {
    const module = modules.get(name) ?? bytesOf(name).then((bytes) => WebAssembly.compile(bytes));
    modules.set(name, module);
    module.catch(() => modules.delete(name));
    return module;
  };
}
