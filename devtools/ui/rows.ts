import type { Frame } from '../../src/platforms/platform.ts';
import { showsFrame } from '../headline.ts';
import type { Analysis } from '../model.ts';

export type Row =
  | { readonly type: 'text'; readonly original: string; readonly result: string }
  | { readonly type: 'frame'; readonly frame: Frame; readonly continues: boolean }
  | { readonly type: 'fold'; readonly rows: readonly FrameRow[] };
export type FrameRow = Extract<Row, { type: 'frame' }>;

/** Keeps the search linear when a text does not hold its frames line by line. */
const LOOK_AHEAD = 500;

class Lines {
  readonly #lines: readonly string[];
  #next = 0;

  constructor(text: string) {
    this.#lines = text.split(/\r?\n/);
  }

  /** Moves past the next line that matches, and gives the lines before it. */
  until(matches: (line: string) => boolean): string[] {
    const end = Math.min(this.#lines.length, this.#next + LOOK_AHEAD);
    for (let index = this.#next; index < end; index++) {
      if (!matches(this.#lines[index] ?? '')) continue;
      const skipped = this.#lines.slice(this.#next, index);
      this.#next = index + 1;
      return skipped;
    }
    return [];
  }

  /** Nothing, if no frame was found: then the text is of another shape, such as JSON. */
  rest(): string[] {
    return this.#next === 0 ? [] : this.#lines.slice(this.#next);
  }
}

function textRows(original: readonly string[], result: readonly string[]): Row[] {
  const row = { type: 'text', original: original.join('\n').trim(), result: result.join('\n').trim() } as const;
  return row.original || row.result ? [row] : [];
}

/** Runs of library frames become one row, unless that would hide the whole trace. */
function folded(rows: readonly Row[]): Row[] {
  if (!rows.some((row) => row.type === 'frame' && !row.frame.library)) return [...rows];
  const result: Row[] = [];
  let run: FrameRow[] | undefined;
  for (const row of rows) {
    if (row.type !== 'frame' || !row.frame.library) {
      run = undefined;
      result.push(row);
    } else if (run) {
      run.push(row);
    } else {
      run = [row];
      result.push({ type: 'fold', rows: run });
    }
  }
  return result;
}

/** Pairs each frame with what it was, and keeps the lines between frames, such as `Caused by:`, in their places. */
export function rowsOf({ original, result, frames }: Pick<Analysis, 'original' | 'result' | 'frames'>): Row[] {
  const originalLines = new Lines(original);
  const resultLines = new Lines(result);
  const rows: Row[] = [];
  let previous: Frame | undefined;
  for (const frame of frames) {
    const continues = Boolean(previous?.inlined || frame.alternative) && previous?.original === frame.original;
    const before = continues ? [] : originalLines.until((line) => line.includes(frame.original));
    const after = resultLines.until((line) => showsFrame(line, frame));
    rows.push(...textRows(before, after), { type: 'frame', frame, continues });
    previous = frame;
  }
  return folded([...rows, ...textRows(originalLines.rest(), resultLines.rest())]);
}
