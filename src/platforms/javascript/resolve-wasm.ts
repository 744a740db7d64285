import type { Index } from '../../artifacts/artifacts.ts';
import { failureOf, isFailure, SymbolicationError } from '../../errors.ts';
import * as dwarf from '../../formats/dwarf.ts';
import { originalFrames } from '../../formats/source-map.ts';
import type { Answer, Place } from './answer.ts';
import type { Build } from './build.ts';
import { inBuildFolder, keyOf } from './find-map.ts';

/** V8's URL for a module compiled from bytes: the name in its name section, if it has one, and a hash. */
const FROM_BYTES = /^wasm:\/\/wasm\/(?:(.+)-)?[\da-f]{8,16}$/;
/** Firefox's URL for one is that of the script that compiled it. */
const FROM_SCRIPT = / line \d+ > WebAssembly\./;

type Found = readonly (readonly Place[])[];

/** A hash says nothing of a file, and any module on the page may have it, so a nameless module is not guessed at. */
function moduleKeys(url: string, build: Build): string[] {
  if (url !== '' && !url.startsWith('wasm:') && !FROM_SCRIPT.test(url)) return [keyOf(url, build)];
  const name = FROM_BYTES.exec(url)?.[1]?.replace(/\.wasm$/, '');
  // wasm-bindgen moves the code and renames the file, but leaves the module its name.
  if (name) return [`${name}_bg.wasm`, `${name}.wasm`];
  const fix = 'load it with WebAssembly.instantiateStreaming, or keep the module name in its name section';
  throw new SymbolicationError('missing', `the WebAssembly module ${url || 'in this frame'} names no file; ${fix}`);
}

async function fromModule(index: Index, offsets: readonly number[]): Promise<Found> {
  const image = dwarf.imagesOf(index).find(({ arch }) => arch.startsWith('wasm'));
  if (!image) throw new SymbolicationError('mismatch', `${index.key} is not a WebAssembly module`);
  const locations = await dwarf.nativeLocations(index, image, offsets);
  return locations.map((location) =>
    (location?.frames ?? [])
      .filter((frame) => frame.function !== undefined || frame.file !== undefined)
      // The compiler records what it inlines, so callers are the same in every build.
      .map(({ file, ...frame }) => ({ ...frame, source: file, shared: true })),
  );
}

function fromMap(index: Index, offsets: readonly number[], build: Build): Promise<Found> {
  const positions = offsets.map((column) => ({ line: 0, column }));
  return originalFrames(index, positions, build.settings.source_context_lines);
}

const hasSource = (places: readonly Place[] | undefined) => places?.[0]?.source !== undefined;

function answerOf(inModule: readonly Place[] = [], inMap: readonly Place[] = []): readonly Place[] {
  if (hasSource(inModule) || !hasSource(inMap)) return inModule;
  // A map's own guess at a name would come from reading C or Rust as JavaScript.
  return [{ ...inMap[0], function: inModule.at(-1)?.function, token: undefined, shared: false }];
}

async function resolveInFolder(build: Build, keys: readonly string[], offsets: readonly number[]): Promise<Answer[]> {
  const { artifacts } = build.resources;
  const sourceContext = build.settings.source_context_lines > 0;
  const module = await artifacts.open({ kind: 'dwarf', candidates: keys }).catch(failureOf);
  if (module instanceof Error && !isFailure(module, 'missing', 'not_allowed', 'corrupt', 'too_large')) throw module;
  const inModule = module instanceof Error ? [] : await fromModule(module, offsets);

  let inMap: Found = [];
  if (!inModule.some(hasSource)) {
    const candidates = (module instanceof Error ? keys : [module.key]).map((key) => `${key}.map`);
    const map = await artifacts.open({ kind: 'source-map', candidates, sourceContext }).catch(failureOf);
    if (!(map instanceof Error)) inMap = await fromMap(map, offsets, build);
    else if (!isFailure(map, 'missing', 'not_allowed')) throw map;
    else if (module instanceof Error) throw module;
  }
  const key = module instanceof Error ? `${keys.at(-1)}.map` : module.key;
  return offsets.map((offset, at) => {
    const places = answerOf(inModule[at], inMap[at]);
    const message = `${key} has nothing for offset 0x${offset.toString(16)}; upload it with its debug information`;
    return places.length > 0 ? places : { kind: 'unmapped', message };
  });
}

/** Answers for offsets in one module: from its DWARF, else its source map, else its name section. */
export async function resolveWasm(build: Build, url: string, offsets: readonly number[]): Promise<Answer[]> {
  const names = moduleKeys(url, build);
  return inBuildFolder(build, (folder) =>
    resolveInFolder(
      build,
      names.map((name) => folder + name),
      offsets,
    ),
  );
}
