// The package's browser entry: `edge-symbolicator/browser`. See docs/browser.md.
import type { ModuleLoader, ModuleName } from '../src/wasm/modules.ts';
import { download } from './download.ts';
import { moduleLoader } from './module-loader.ts';

export * from '../src/index.ts';

/** Each is spelled out, since bundlers only follow a literal path. */
export const MODULE_URLS: Readonly<Record<ModuleName, URL>> = {
  'source-map': new URL('../wasm/built/source-map.wasm', import.meta.url),
  proguard: new URL('../wasm/built/proguard.wasm', import.meta.url),
  dwarf: new URL('../wasm/built/dwarf.wasm', import.meta.url),
  'swift-demangle': new URL('../wasm/built/swift-demangle.wasm', import.meta.url),
};

/** Fetches and compiles one of the package's own WASM modules, on first use. */
export const loadModule: ModuleLoader = moduleLoader((name) => download(MODULE_URLS[name]));
