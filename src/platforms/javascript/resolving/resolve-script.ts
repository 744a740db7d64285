import { isAnonymousDependency } from '../../../artifacts/catalog/index.ts';
import type { Index } from '../../../artifacts/loading/index.ts';
import { knownFrames } from '../../../formats/known-frames.ts';
import {
  type GeneratedPosition,
  isDartMap,
  isHermesMap,
  isOfUnmappedDependencies,
  type OriginalFrames,
} from '../../../formats/source-map.ts';
import { surroundings } from '../../../formats/surroundings.ts';
import type { Failure } from '../../../model/errors.ts';
import { mapped } from '../../../util/mapped.ts';
import type { Build } from '../finding/build.ts';
import { findMap } from '../finding/find-map.ts';
import type { Engine } from '../fit/evidence.ts';
import { FITS, fitOf } from '../fit/fit.ts';
import { isAtCall } from '../fit/spots.ts';
import { isAddOn, type ScriptLocation } from '../stack/location.ts';
import { ALREADY_MAPPED, isOwnSource, mayBeOwnSource } from './already-mapped.ts';
import { type Answer, type Answered, failureIn, LEFT_ALONE, placesIn } from './answer.ts';

const MAX_POSITION = 2 ** 31 - 1;
/** Bounds the work on a very long trace. */
const MAX_FRAMES_EXAMINED = 256;
/** No map has this position. */
const NOWHERE: GeneratedPosition = { line: -1, column: -1 };

/** React Native SDKs remove Hermes's `address at`, which leaves the map and the SDK's language to tell. */
function isBytecode({ bytecode, line, url }: ScriptLocation, index: Index, build: Build): boolean {
  return bytecode || isHermesMap(index) || (build.isHermes && line === 1 && !url.startsWith('http'));
}

function positionOf(location: ScriptLocation, index: Index, build: Build): GeneratedPosition {
  const line = (location.line ?? 0) - 1;
  const column = (location.column ?? -1) - (isBytecode(location, index, build) ? 0 : 1);
  return line >= 0 && column >= 0 && line < MAX_POSITION && column < MAX_POSITION ? { line, column } : NOWHERE;
}

function engineOf(locations: readonly ScriptLocation[], index: Index, build: Build): Engine {
  if (locations.some((location) => isBytecode(location, index, build))) return 'hermes';
  return build.forms.some((frames) => frames[0]?.isV8) ? 'v8' : 'unknown';
}

function unmapped({ line, column }: ScriptLocation, index: Index): Failure {
  const message = `${index.key} has no source for ${line}:${column}; check that it is from the build that ran`;
  return { kind: 'unmapped', message };
}

function mismatch(url: string, index: Index, engine: Engine): Failure {
  const script = url.slice(0, 200);
  const message =
    engine === 'hermes' && !isHermesMap(index)
      ? `${script} ran as Hermes bytecode, but ${index.key} is not a map of bytecode; upload the one that compose-source-maps writes`
      : `the frames in ${script} do not fit ${index.key}, so it is from another build; upload that build's map, or set refuse_mismatched_maps to false`;
  return { kind: 'mismatch', message };
}

/** An extension's or a dependency's `index.js` finds the app's map if only the base name is compared. */
function mayBeNamesake(url: string, build: Build): boolean {
  if (isAddOn(url)) return true;
  const { key_by, stack_trace_format } = build.settings;
  return (
    key_by === 'base_name' &&
    stack_trace_format === 'honeycomb' &&
    isAnonymousDependency(url) &&
    !build.debugIds.has(url)
  );
}

const hasSource = (frames: OriginalFrames | undefined) => frames?.[0]?.source !== undefined;

/**
 * The numbers of the frames in code that a build tool wrote, such as Vue's wrapper of `setup`. The script has a call
 * there, and its map has no source for it, though it has for another of the frames.
 */
async function inGeneratedCode(
  index: Index,
  positions: readonly GeneratedPosition[],
  found: readonly OriginalFrames[],
): Promise<number[]> {
  if (index.meta.shape !== true || !found.some(hasSource)) return [];
  const around = await surroundings(index, positions.slice(0, MAX_FRAMES_EXAMINED));
  return around.flatMap((each, at) => (!hasSource(found[at]) && isAtCall(each) ? at : []));
}

/** What holds for all the frames of a script, in every trace of its build. */
interface Script {
  /** Equal where the same script is found in the same way. */
  readonly key: string;
  readonly index: Index;
  readonly isNamesake: boolean;
  readonly mayBeSource: boolean;
}

function findScript(build: Build, url: string): Promise<Script> {
  const debugId = build.debugIds.get(url) ?? '';
  const key = `script ${build.key}${debugId.length} ${debugId}${url}`;
  return build.resources.remember(key, async () => ({
    key,
    index: await findMap(build, url),
    isNamesake: mayBeNamesake(url, build),
    mayBeSource: mayBeOwnSource(url),
  }));
}

/** Answers for frames in one script. Frames that plainly fit its map take one lookup. */
export async function resolveScript(
  build: Build,
  url: string,
  frames: readonly Answered<ScriptLocation>[],
): Promise<Answer[]> {
  const locations = mapped(frames, ({ location }) => location);
  const { key, index, isNamesake, mayBeSource } = await findScript(build, url);
  if (isOfUnmappedDependencies(index)) return locations.map(() => LEFT_ALONE);
  const positions = mapped(locations, (location) => positionOf(location, index, build));
  const finding = knownFrames(index, positions);
  const asking = mayBeSource && build.resources.remember(`source of ${key}`, () => isOwnSource(index, url, build));
  // Asked together, the two share their round trips.
  const ownSource = asking && (await Promise.all([asking, finding]))[0];
  const found = await finding;
  if (ownSource === 'certain') return locations.map(() => ALREADY_MAPPED);

  const { refuse_mismatched_maps, source_context_lines } = build.settings;
  const engine = engineOf(locations, index, build);
  const isChecked = refuse_mismatched_maps || ownSource || isNamesake;
  const reading = { index, engine, frames, locations, positions, found, forms: build.forms };
  const fit = isChecked ? await fitOf(reading) : FITS;
  if (ownSource && !fit.isPlausible) return locations.map(() => ALREADY_MAPPED);
  if (isNamesake && !(fit.isPlausible && found.some(([frame]) => frame?.exact || frame?.callee)))
    return locations.map(() => LEFT_ALONE);
  if (fit.isRefused) return new Array<Answer>(locations.length).fill(mismatch(url, index, engine));

  const hasMore = source_context_lines > 0 || isDartMap(index);
  const doubt = fit.isPlausible ? undefined : mismatch(url, index, engine);
  const isAllMapped = found.every(hasSource);
  if (isAllMapped && fit.outside.size === 0 && !hasMore && !doubt) return found;
  const generated = isAllMapped ? [] : await inGeneratedCode(index, positions, found);
  return locations.map((location, at) => {
    if (generated.includes(at) || fit.miscounted.has(at)) return LEFT_ALONE;
    const [places = [], position = NOWHERE] = [found[at], positions[at]];
    if (!hasSource(places) || fit.outside.has(at)) return unmapped(location, index);
    if (!hasMore && !doubt) return places;
    return places.map((place) => ({ ...place, doubt, found: hasMore ? { index, position } : undefined }));
  });
}

/** One or two frames cannot refute a map, but they can once another script of the trace has refuted its own. */
export function refuseDoubtful(frames: readonly Answered[]): void {
  if (!frames.some(({ answer }) => failureIn(answer)?.kind === 'mismatch')) return;
  for (const frame of frames) frame.answer = placesIn(frame.answer)[0]?.doubt ?? frame.answer;
}
