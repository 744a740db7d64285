import type { Index } from '../artifacts/artifacts.ts';

/** One architecture of a Mach-O file, an ELF file or a WebAssembly module. */
export interface Image {
  /** Its position in the index. */
  readonly number: number;
  /** The UUID or build id: lower case, without hyphens; `''` if it has none. */
  readonly id: string;
  /** `arm64`, `arm64e`, `armv7`, `x86_64`, `x86`, `wasm32` and so on. */
  readonly arch: string;
  /** The addresses, counted as queries are, of Dart's `_kDart…SnapshotInstructions` symbols. */
  readonly anchors: Readonly<Record<string, number>>;
}

export interface NativeFrame {
  /** C++ and Rust names come demangled; Swift's are left to `swift-demangle.ts`. */
  readonly function: string | undefined;
  readonly file: string | undefined;
  /** 1-based; absent where the file says 0. */
  readonly line: number | undefined;
  readonly column: number | undefined;
}

export interface NativeLocation {
  /** Innermost first; all but the last were inlined. */
  readonly frames: readonly NativeFrame[];
  /** Where the last frame's function starts, counted as queries are. */
  readonly functionAddress: number | undefined;
}

export declare function imagesOf(index: Index): readonly Image[];

/**
 * Addresses count as traces give them: from `__TEXT` in Mach-O, as virtual addresses in ELF, from the
 * module's first byte in WebAssembly. They are looked up exactly; stepping back is the caller's job.
 */
export declare function nativeLocations(
  index: Index,
  image: Image,
  addresses: readonly number[],
): Promise<(NativeLocation | undefined)[]>;
