import type { Index } from '../artifacts/loading/index.ts';
import { viewOf } from '../util/bytes.ts';
import { ABSENT, type GeneratedPosition, MARKS, type Mark, requestFor, SURROUNDINGS } from './source-map.ts';

/** What the map and the script have around a position. */
export interface Surroundings {
  /** The columns since its segment's start; absent before a line's first segment. */
  readonly offset: number | undefined;
  /** The columns up to the next segment; absent after a line's last. */
  readonly remaining: number | undefined;
  /** Of the segments nearby: all, those that go on in the source line of the one before, and those that repeat it. */
  readonly nearby: { readonly all: number; readonly fine: number; readonly repeats: number };
  /** The sources have a call within the segment's text, with no segment of its own. */
  readonly holdsCall: boolean;
  /** Absent if the index was compiled without the script. */
  readonly mark: Mark | undefined;
  /** The script's function here is `async`. */
  readonly isInAsync: boolean;
}

// The answer is laid out in `wasm/source-map-wasm/src/lookup/surroundings.rs`.
const SURROUNDINGS_SIZE = 8 * 4;

export function surroundings(index: Index, positions: readonly GeneratedPosition[]): Promise<Surroundings[]> {
  return index.lookup(requestFor(positions, SURROUNDINGS), (answer) => {
    const records = viewOf(answer);
    return positions.map((_, number) => {
      const start = number * SURROUNDINGS_SIZE;
      const word = (field: number) => records.getInt32(start + 4 * field, true);
      const columns = (field: number) => (word(field) === ABSENT ? undefined : word(field));
      return {
        offset: columns(0),
        remaining: columns(1),
        nearby: { all: word(2), fine: word(3), repeats: word(4) },
        holdsCall: word(5) !== 0,
        mark: MARKS[word(6)],
        isInAsync: word(7) !== 0,
      };
    });
  });
}
