import type { Index } from '../artifacts/artifacts.ts';
import type { SourceContext } from '../platforms/platform.ts';

/** 0-based, in UTF-16 code units. For Hermes bytecode, line 0 and the offset. */
export interface GeneratedPosition {
  readonly line: number;
  readonly column: number;
}

export interface OriginalFrame {
  /** With `sourceRoot` applied. Absent for a null source. */
  readonly source: string | undefined;
  /** 1-based. */
  readonly line: number;
  /** 1-based. */
  readonly column: number;
  /** The enclosing function, as the engine names it; `''` if it is known to have no name, absent if unknown. */
  readonly function: string | undefined;
  /** The mapping's own `names` entry. At a call site it names the callee. */
  readonly token: string | undefined;
  /** The app's sources call the function from several places, so no minifier merges it into one caller. */
  readonly shared: boolean;
  /** In the map's `ignoreList`. */
  readonly ignored: boolean;
  readonly context: SourceContext | undefined;
}

/** Innermost first, with more than one frame only where the map's `scopes` record inlining. Empty if unmapped. */
export type OriginalFrames = readonly OriginalFrame[];

export declare function originalFrames(
  index: Index,
  positions: readonly GeneratedPosition[],
  contextLines: number,
): Promise<OriginalFrames[]>;
