import type { Index } from '../artifacts/loading/index.ts';
import { mapped } from '../util/mapped.ts';
import { type GeneratedPosition, type OriginalFrame, type OriginalFrames, originalFrames } from './source-map.ts';

// What these take in memory on Node, where pointers are twice as long as in a Worker.
const BYTES_PER_FRAME = 192;
const BYTES_PER_LINE = 256;
const BYTES_PER_TEXT = 64;
/** A trace with more new positions than this would push out all that is worth keeping. */
const MAX_ADDED = 1024;

/** The positions of one map that have been looked up, and gave one frame. Nearly all do. */
class KnownFrames {
  bytes = 0;
  readonly #byLine = new Map<number, Map<number, OriginalFrame>>();
  readonly #texts = new Map<string, string>();

  at({ line, column }: GeneratedPosition): OriginalFrames | undefined {
    const frame = this.#byLine.get(line)?.get(column);
    return frame && [frame];
  }

  add({ line, column }: GeneratedPosition, frames: OriginalFrames): void {
    const frame = frames.length === 1 ? frames[0] : undefined;
    const byColumn = this.#byLine.get(line) ?? new Map<number, OriginalFrame>();
    if (!frame || byColumn.has(column)) return;
    this.bytes += BYTES_PER_FRAME + (byColumn.size === 0 ? BYTES_PER_LINE : 0);
    const texts = [frame.source, frame.function, frame.token, frame.minifiedAs];
    const [source, name, token, minifiedAs] = texts.map((text) => this.#shared(text));
    this.#byLine.set(line, byColumn.set(column, { ...frame, source, function: name, token, minifiedAs }));
  }

  /** One copy of each text. The text itself is a slice, which would keep its whole answer alive. */
  #shared(text: string | undefined): string | undefined {
    const known = text && this.#texts.get(text);
    if (known !== undefined || text === undefined) return known;
    const copy = text.split('').join('');
    this.#texts.set(copy, copy);
    this.bytes += BYTES_PER_TEXT + 2 * copy.length;
    return copy;
  }
}

async function lookUpRest(
  index: Index,
  positions: readonly GeneratedPosition[],
  known: readonly (OriginalFrames | undefined)[],
): Promise<OriginalFrames[]> {
  const wanted = positions.filter((_, at) => !known[at]);
  const found = await originalFrames(index, wanted, 0);
  if (wanted.length <= MAX_ADDED) {
    const table = index.decoded.get<KnownFrames>() ?? new KnownFrames();
    for (const [at, position] of wanted.entries()) table.add(position, found[at] ?? []);
    index.decoded.keep(table);
  }
  let next = 0;
  return mapped(known, (frames) => frames ?? found[next++] ?? []);
}

/** As `originalFrames` without context. An app's errors pass through the same call sites again and again. */
export function knownFrames(
  index: Index,
  positions: readonly GeneratedPosition[],
): OriginalFrames[] | Promise<OriginalFrames[]> {
  const table = index.decoded.get<KnownFrames>();
  const known = mapped(positions, (position) => table?.at(position));
  return known.every((frames) => frames !== undefined) ? known : lookUpRest(index, positions, known);
}
