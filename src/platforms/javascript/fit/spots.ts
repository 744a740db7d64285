import type { GeneratedPosition, Mark } from '../../../formats/source-map.ts';
import type { Surroundings } from '../../../formats/surroundings.ts';
import type { Ran } from './printed-names.ts';

/** What is known of one frame's position. */
export interface Sighting extends Surroundings, GeneratedPosition {
  /** Its segment leads to a callee's name in the source; `undefined` if the index cannot say. */
  readonly callee: boolean | undefined;
  /** The map has segments at the names of methods. webpack's minifier maps all of `a.b.c(` to `a`. */
  readonly mapsMethods: boolean;
  /** Its segment has one. Code that a build tool wrote has none. */
  readonly hasSource: boolean;
  /** Its segment's name in the source. */
  readonly token: string | undefined;
  readonly ran: Ran;
  /** The name of the method that it ran, if that was printed. */
  readonly called: string | undefined;
}

/** In a map of tokens, at least this share of segments go on in the source line of the one before. */
const MIN_FINE_SHARE = 0.4;
/** A wider segment holds a long text or a compiler's helper, and may hold any position. */
const MAX_TOKEN_WIDTH = 40;
/** V8's async frames point at `await`, which terser does not map. */
const AWAIT_WIDTH = 'await '.length;
/** Without the script, a line is taken to end within this many columns of its last segment. */
const MAX_LINE_END = 512;
/** In bytes, of Hermes's instructions that can fail and of those that call. */
const [MIN_THROWING_SIZE, MIN_CALL_SIZE] = [3, 4];

const CALLS = new Set<Mark | undefined>([
  'method',
  'callee',
  'keyword',
  "method's bracket",
  "callee's bracket",
  'other call',
]);

const isFine = ({ nearby }: Surroundings) => nearby.fine >= MIN_FINE_SHARE * nearby.all;

/** Whether the script has no such position. An engine may point just past a line's last column. */
export function isOutside(sighting: Sighting): boolean {
  const { mark, offset = 0, remaining, column } = sighting;
  if (mark) return mark === 'past the line';
  return remaining === undefined && offset > MAX_LINE_END && offset < column && isFine(sighting);
}

export function isAtCall({ mark }: Surroundings): boolean {
  return CALLS.has(mark);
}

/** Firefox gives a line's first column where it knows none, and returns from an async arrow at its last token. */
export function spotInScript(mark: Mark, { column, isInAsync }: Sighting): Mark | 'unknown' {
  if (column === 0 && mark !== 'past the line') return 'unknown';
  return isInAsync && mark === 'closing bracket' ? 'closer' : mark;
}

/** What the sources have in a segment: a callee's name, a call further on, or neither. Some indexes cannot say. */
function segmentKind({ callee, holdsCall }: Sighting) {
  if (callee === undefined) return 'segment';
  return callee ? 'callee' : holdsCall ? 'call' : 'value';
}

export function spotInMap(sighting: Sighting) {
  const { offset, remaining, column, token, called } = sighting;
  const kind = segmentKind(sighting);
  if (offset === undefined || (!sighting.hasSource && remaining === undefined)) return 'unmapped';
  if (!sighting.hasSource) return 'unknown';
  // esbuild starts a statement's segment before its indentation.
  const isAtStart = offset === 0 || offset === column;
  if (!isFine(sighting) && !(isAtStart && kind === 'callee'))
    return kind === 'value' ? 'line without a call' : 'unknown';
  if (isAtStart) return `${kind}'s start` as const;
  if (remaining === undefined)
    return kind === 'value' || offset > MAX_TOKEN_WIDTH ? 'after the segments' : (`${kind}'s middle` as const);
  if (offset + remaining > MAX_TOKEN_WIDTH) return 'unknown';
  if (remaining === 1) return `${kind}'s end` as const;
  // Every engine points at the bracket of `(0,a.b)()`, where no argument's segment follows.
  if (kind !== 'value' && kind !== 'call' && offset >= '(0,a.b)'.length && remaining <= 4) return 'unknown';
  // A minifier has written `{ name }` as `{name:e}`.
  if (offset - 1 === token?.length || (remaining === AWAIT_WIDTH && sighting.ran === 'anything')) return 'unknown';
  // There is room for `a.` before it, and after it for a method's name and bracket.
  if (sighting.mapsMethods || offset < 2 || remaining < 3 || kind === 'callee') return `${kind}'s middle` as const;
  if (kind === 'value') return 'path without a call';
  if (called === undefined || remaining > called.length + 1) return 'path';
  if (remaining > called.length) return "method's name";
  return remaining === 'call('.length || remaining === 'apply('.length ? 'path' : 'past the method';
}

/** Hermes gives nearly every instruction that can throw a segment, unless a tool has since dropped those that repeat. */
export function spotInBytecode({ offset, remaining = MIN_CALL_SIZE, nearby }: Surroundings) {
  if (offset === 0) return 'instruction';
  if (offset === 1 || remaining < MIN_THROWING_SIZE) return 'in an instruction';
  if (nearby.repeats > 0 || offset === undefined) return 'between instructions';
  if (remaining < MIN_CALL_SIZE) return 'short instruction';
  return offset <= MIN_CALL_SIZE ? 'after a short instruction' : 'unknown';
}

/** The kind of place that a frame points at. */
export type Spot = Mark | ReturnType<typeof spotInMap | typeof spotInBytecode>;
