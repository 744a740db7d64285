import { doubtsAt, IMPOSSIBLE } from './doubts.ts';
import type { Misnamed } from './misnaming.ts';
import type { Pointer, Ran } from './printed-names.ts';
import type { Spot } from './spots.ts';

/** Who printed a trace. Firefox's text is like JavaScriptCore's. */
export type Engine = 'v8' | 'hermes' | 'unknown';

/** What one frame says of a map. */
export interface Clue {
  readonly spot: Spot;
  readonly ran: Ran;
  readonly misnamed: Misnamed | undefined;
  /** JavaScriptCore follows an async function's frame with one at its end, and miscounts that position. */
  readonly followsAsync: boolean;
  /** An SDK may have cut its column short. */
  readonly mayBeCut: boolean;
}

/** In distinct frames. */
export const LONG_TRACE = 5;
/** The doubt at which a trace is refused. One frame never suffices in a short one. */
const REFUSAL = { long: 7, short: 13 };
/** What frames may add for being at no call. React's component stacks and compilers' helpers have many such. */
const MAX_FOR_NO_CALL = 4;
/** A frame that ran a method is no component's, so it has that limit only where a right map may hide the call. */
const MAY_HIDE_CALL = new Set<Spot>([
  'property',
  'access',
  'operand',
  'operator',
  'unmapped',
  'line without a call',
  "segment's end",
  'path',
]);
/** A name may differ from the right map's too: where a function was merged into its caller, or shares its line. */
const MISNAMED = { inScript: 10, inToken: 3, inLine: 1 };
const MAX_IF_CUT = 3;
/** An edit moves all the code after it, so frames that fit again further on excuse this much. */
const FITS_AGAIN = 3;

/** A place that fits does not excuse another function's name in the script. */
function withWrongName(doubt: number, misnamed: Misnamed, spot: Spot): number {
  if (misnamed === 'script') return Math.max(0, doubt) + MISNAMED.inScript;
  return doubt + (spot === 'unknown' || spot === 'line without a call' ? MISNAMED.inLine : MISNAMED.inToken);
}

/** The doubt in all the frames, in the worst of them, and in the stretch that is likeliest to have moved. */
function weigh(clues: readonly Clue[], pointer: Pointer) {
  let [total, highest, stretch, earlier, allowance] = [0, 0, 0, 0, MAX_FOR_NO_CALL];
  for (const { spot, ran, misnamed, followsAsync, mayBeCut } of clues) {
    if (followsAsync && pointer !== 'name') continue;
    const [asCall, asOther] = doubtsAt(spot, pointer);
    let doubt = Math.min(ran === 'anything' ? asOther : asCall, mayBeCut ? MAX_IF_CUT : IMPOSSIBLE);
    highest = Math.max(highest, doubt);
    const forNoCall = doubt - Math.max(0, asOther);
    if (forNoCall > 0 && (ran !== 'method' || MAY_HIDE_CALL.has(spot))) {
      doubt -= Math.max(0, forNoCall - allowance);
      allowance = Math.max(0, allowance - forNoCall);
    }
    total += doubt;
    if (misnamed) doubt = withWrongName(doubt, misnamed, spot);
    stretch = Math.max(0, stretch + doubt);
    earlier = Math.max(earlier, stretch - FITS_AGAIN);
  }
  return { total, highest, moved: Math.max(earlier, stretch) };
}

/**
 * Of a script's distinct frames, by position. The best reading in which none has moved is held against the best in
 * which some have, so the frames that fit also tell which way the engine points.
 */
export function verdictOn(clues: readonly Clue[], pointers: readonly Pointer[]) {
  const readings = pointers.map((pointer) => weigh(clues, pointer));
  const ifRight = Math.min(...readings.map(({ total }) => total));
  const ifMoved = Math.min(...readings.map(({ total, moved }) => total - moved));
  return {
    isRefused: ifRight - ifMoved >= (clues.length >= LONG_TRACE ? REFUSAL.long : REFUSAL.short),
    isPlausible: readings.some(({ total, highest }) => total <= 0.5 && highest <= 2),
  };
}
