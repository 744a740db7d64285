import type { Index } from '../artifacts/loading/index.ts';
import { viewOf } from '../util/bytes.ts';

/** Source context is shown for no more of a trace's frames than this. */
export const MAX_CONTEXT_FRAMES = 10;

export interface SourceContext {
  /** The 1-based number of `lines[0]`. */
  readonly firstLine: number;
  readonly lines: readonly string[];
}

/** 0-based, in UTF-16 code units. For Hermes bytecode, line 0 and the offset. */
export interface GeneratedPosition {
  readonly line: number;
  readonly column: number;
}

/** What a script has at a column. `wasm/source-map-wasm/src/script/marks.rs` describes them, in this order. */
export const MARKS = [
  'inside',
  'method',
  'callee',
  'property',
  'operand',
  'keyword',
  "method's bracket",
  "callee's bracket",
  'other call',
  "path's dot",
  'access',
  'operator',
  'closer',
  'closing bracket',
  'joint',
  'past the line',
] as const;

export type Mark = (typeof MARKS)[number];

export interface OriginalFrame {
  /** With `sourceRoot` applied. Absent for a null source. */
  readonly source: string | undefined;
  /** 1-based. Both are absent in a function that a minifier moved and left without mappings. */
  readonly line: number | undefined;
  readonly column: number | undefined;
  /** The enclosing function, as the engine names it; `''` if it is known to have no name, absent if unknown. */
  readonly function: string | undefined;
  /** The mapping's own `names` entry. At a call site it names the callee. */
  readonly token: string | undefined;
  /** The app's sources call the function from several places, so no minifier merges it into one caller. */
  readonly shared: boolean;
  /** In the map's `ignoreList`. */
  readonly ignored: boolean;
  /** The function is anonymous, and named for the JSX attribute or the variable that it serves. */
  readonly borrowedName: boolean;
  /** The position is where its segment starts. */
  readonly exact: boolean;
  /** The source names a call's callee here. Absent if the index does not know the source's calls. */
  readonly callee: boolean | undefined;
  /** Absent if the index was compiled without the script, and for a frame that inlines another. */
  readonly mark: Mark | undefined;
  /** What the script calls the function here, if a minifier may have chosen that. */
  readonly minifiedAs: string | undefined;
  readonly context: SourceContext | undefined;
}

/** Innermost first, with more than one frame only where the map's `scopes` record inlining. Empty if unmapped. */
export type OriginalFrames = readonly OriginalFrame[];

/** The map is of Hermes bytecode, so its columns are bytecode offsets. */
export function isHermesMap(index: Index): boolean {
  return index.meta.hermes === true;
}

/** The script holds only dependencies, and its map was left without mappings. */
export function isOfUnmappedDependencies(index: Index): boolean {
  return index.meta.unmappedDependencies === true;
}

// Requests and answers are laid out in `wasm/source-map-wasm/src/lookup`.
export const SURROUNDINGS = 1 << 16;
const WORDS = 2 << 16;
const SHARED = 1;
const IGNORED = 2;
const MAPPED = 4;
const HAS_CALLER = 8;
const HAS_CONTEXT = 16;
const BORROWED_NAME = 32;
const CALLEE = 64;
const EXACT = 128;
const KNOWS_CALLEES = 256;
const WITHOUT_POSITION = 512;
const MARK_SHIFT = 10;
export const ABSENT = -1;
/** Beyond any line or column that a map can hold. */
const BEYOND = 0xffffffff;
/** Bounds one answer, which is built in the reader's WASM memory. */
const MAX_BATCH_LINES = 4096;

const UNMAPPED: OriginalFrames = Object.freeze([]);
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export function requestFor(positions: readonly GeneratedPosition[], question: number): Uint8Array {
  const words = new Uint32Array(1 + 2 * positions.length);
  words[0] = question;
  let next = 1;
  for (const { line, column } of positions) {
    words[next++] = line >= 0 && column >= 0 ? Math.min(line, BEYOND) : BEYOND;
    words[next++] = Math.min(column, BEYOND);
  }
  return new Uint8Array(words.buffer);
}

class AnswerReader {
  readonly #records: DataView;
  /** Every string of the answer. Decoding once and slicing costs far less than decoding each. */
  readonly #text: string;
  #recordOffset = 0;
  #textOffset = 0;

  constructor(answer: Uint8Array) {
    const end = answer.length - 4;
    this.#records = viewOf(answer);
    this.#text = decoder.decode(answer.subarray(this.#records.getUint32(end, true), end));
  }

  frames(): OriginalFrames {
    let flags = this.#word();
    if (!(flags & MAPPED)) return UNMAPPED;
    const frames = [this.#frame(flags)];
    while (flags & HAS_CALLER) {
      flags = this.#word();
      frames.push(this.#frame(flags));
    }
    return frames;
  }

  #frame(flags: number): OriginalFrame {
    const mark = flags >>> MARK_SHIFT;
    return {
      line: this.#position(flags),
      column: this.#position(flags),
      source: this.#string(),
      function: this.#string(),
      token: this.#string(),
      shared: (flags & SHARED) !== 0,
      ignored: (flags & IGNORED) !== 0,
      borrowedName: (flags & BORROWED_NAME) !== 0,
      exact: (flags & EXACT) !== 0,
      callee: flags & KNOWS_CALLEES ? (flags & CALLEE) !== 0 : undefined,
      mark: mark === 0 ? undefined : MARKS[mark - 1],
      minifiedAs: mark === 0 ? undefined : this.#string(),
      context: flags & HAS_CONTEXT ? this.#context() : undefined,
    };
  }

  #position(flags: number): number | undefined {
    const position = this.#word() + 1;
    return flags & WITHOUT_POSITION ? undefined : position;
  }

  #context(): SourceContext {
    return { firstLine: this.#word() + 1, lines: (this.#string() ?? '').slice(0, -1).split('\n') };
  }

  #word(): number {
    const word = this.#records.getInt32(this.#recordOffset, true);
    this.#recordOffset += 4;
    return word;
  }

  #string(): string | undefined {
    const length = this.#word();
    if (length === ABSENT) return undefined;
    const start = this.#textOffset;
    this.#textOffset += length;
    return this.#text.slice(start, this.#textOffset);
  }
}

/** `contextLines` on either side come with the app's own frames, if the index holds source text. */
export function originalFrames(
  index: Index,
  positions: readonly GeneratedPosition[],
  contextLines: number,
): Promise<OriginalFrames[]> {
  const batchSize = Math.ceil(MAX_BATCH_LINES / (1 + contextLines));
  if (positions.length > batchSize) {
    const batch = (_: unknown, n: number) =>
      originalFrames(index, positions.slice(n * batchSize, (n + 1) * batchSize), contextLines);
    return Promise.all(Array.from({ length: Math.ceil(positions.length / batchSize) }, batch)).then((all) =>
      all.flat(),
    );
  }
  return index.lookup(requestFor(positions, Math.min(contextLines, SURROUNDINGS - 1)), (answer) => {
    const reader = new AnswerReader(answer);
    return positions.map(() => reader.frames());
  });
}

function dictionaryTexts(index: Index, words: readonly string[]): Promise<string[][]> {
  const text = new TextEncoder().encode(words.map((word) => `${word.replaceAll('\n', ' ')}\n`).join(''));
  const request = new Uint8Array(4 + text.length);
  viewOf(request).setUint32(0, WORDS, true);
  request.set(text, 4);
  return index.lookup(request, (answer) => {
    const lines = decoder.decode(answer).split('\n');
    return words.map((_, number) => lines[number]?.split('\t').slice(0, -1) ?? []);
  });
}

/** The app's JavaScript sources that have this base name. An index without a dictionary may know only some. */
export async function sourcesNamed(index: Index, baseName: string): Promise<string[]> {
  return (await dictionaryTexts(index, [`/${baseName}`])).flat();
}

/** dart2js wrote the map, which then lists the names that it minified. */
export function isDartMap(index: Index): boolean {
  return index.meta.dart === true;
}

export async function dartNames(index: Index, minified: readonly string[]): Promise<(string | undefined)[]> {
  const words = minified.map((name) => `:${name}`);
  return (await dictionaryTexts(index, words)).map(([name]) => name);
}
