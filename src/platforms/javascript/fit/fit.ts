import type { Index } from '../../../artifacts/loading/index.ts';
import { type GeneratedPosition, isHermesMap, type OriginalFrames } from '../../../formats/source-map.ts';
import { surroundings } from '../../../formats/surroundings.ts';
import type { Location } from '../stack/location.ts';
import type { Forms, RawFrame } from '../stack/raw-frame.ts';
import { doubtsAt } from './doubts.ts';
import { type Clue, type Engine, LONG_TRACE, verdictOn } from './evidence.ts';
import { mayBeRenamed, misnamings } from './misnaming.ts';
import { calledBy, type Pointer, type Printed, pointersOf, printedAt, ranBy } from './printed-names.ts';
import { isOutside, type Sighting, type Spot, spotInBytecode, spotInMap, spotInScript } from './spots.ts';

/** A trace's frames in one script, and what a map has at each. */
export interface Reading {
  readonly index: Index;
  readonly engine: Engine;
  readonly frames: readonly { readonly frame: RawFrame }[];
  readonly locations: readonly Location[];
  readonly positions: readonly GeneratedPosition[];
  readonly found: readonly OriginalFrames[];
  /** The whole trace. */
  readonly forms: Forms;
}

/** How a trace's frames in one script fit a map. */
export interface Fit {
  /** They are from another build. */
  readonly isRefused: boolean;
  /** Nothing speaks against the map. */
  readonly isPlausible: boolean;
  /** The numbers of the frames at positions that the script does not have, or where no frame can be. */
  readonly outside: ReadonlySet<number>;
  /** Those of them that the engine has miscounted, which says nothing of the map. */
  readonly miscounted: ReadonlySet<number>;
}

export const FITS: Fit = { isRefused: false, isPlausible: true, outside: new Set(), miscounted: new Set() };
const REFUSED: Fit = { ...FITS, isRefused: true, isPlausible: false };
const UNNAMED: Printed = { name: '', previous: undefined, minified: undefined, isLast: false };

/** Bounds the work on a very long trace, whose first frames say enough. */
const MAX_FRAMES = 1024;

/** Every frame is at a call, though the first may be at a fault. */
function areAtCalls({ found, engine }: Reading): boolean {
  if (!found[0]?.[0]?.mark) return engine === 'unknown' && found.every(([place]) => place?.exact || place?.callee);
  const fit = (pointer: Pointer) =>
    found.every(([place], at) => place?.mark && doubtsAt(place.mark, pointer)[at === 0 ? 1 : 0] <= 0);
  return fit('name') || fit('bracket');
}

function spotOf(sighting: Sighting, engine: Engine): Spot {
  if (engine === 'hermes') return spotInBytecode(sighting);
  return sighting.mark ? spotInScript(sighting.mark, sighting) : spotInMap(sighting);
}

export async function fitOf(reading: Reading): Promise<Fit> {
  const { index, engine, frames, locations, positions, found, forms } = reading;
  const arePlaced = found.every(([place]) => place?.exact) || areAtCalls(reading);
  // Most traces show their fit in the frames alone, and cost no second lookup.
  if (arePlaced && !mayBeRenamed(frames, found)) return FITS;
  const around = await surroundings(index, positions.slice(0, MAX_FRAMES));
  // Tools may drop the mark of a composed map, but then its segments still start at the offsets.
  if (engine === 'hermes' && !isHermesMap(index) && around.some(({ offset }) => offset !== 0)) return REFUSED;

  const mapsMethods = index.meta.mapsMethods === true;
  const texts = printedAt(locations, forms);
  const misnamed = misnamings(texts.slice(0, MAX_FRAMES), found);
  const followsAsync = (number: number) => around[number - 1]?.isInAsync === true;
  const outside = new Set<number>();
  const insideTokens: number[] = [];
  const distinct = new Map<string, Clue & GeneratedPosition>();
  around.forEach((each, number) => {
    const { line = -1, column = -1 } = positions[number] ?? {};
    if (line < 0) return;
    const [place, text = UNNAMED] = [found[number]?.[0], texts[number]];
    const sighting: Sighting = {
      ...each,
      line,
      column,
      mapsMethods,
      callee: place?.callee,
      hasSource: place?.source !== undefined && place.line !== undefined,
      token: place?.token,
      ran: ranBy(text, found[number - 1]?.[0], engine === 'v8'),
      called: calledBy(text),
    };
    const spot = arePlaced ? 'unknown' : spotOf(sighting, engine);
    if (isOutside(sighting)) outside.add(number);
    if (spot === 'inside') insideTokens.push(number);
    const key = `${line}:${column}`;
    if (distinct.has(key)) return;
    distinct.set(key, {
      line,
      column,
      spot,
      ran: sighting.ran,
      misnamed: misnamed[number],
      followsAsync: followsAsync(number),
      // V8 closes a named frame with a bracket, which shows that it is whole.
      mayBeCut: text.isLast && (engine !== 'v8' || text.name === ''),
    });
  });
  if (distinct.size >= LONG_TRACE) for (const number of insideTokens) outside.add(number);
  const clues = [...distinct.values()].sort((a, b) => a.line - b.line || a.column - b.column);
  const pointers = pointersOf(texts, locations[0]?.url ?? '');
  const { isRefused, isPlausible } = verdictOn(clues, pointers);
  const miscounted = new Set(pointers.includes('bracket') ? [...outside].filter(followsAsync) : []);
  return { isRefused, isPlausible: isPlausible && !isRefused && outside.size === miscounted.size, outside, miscounted };
}
