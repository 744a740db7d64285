import type { Frame } from '../platform.ts';
import type { Role } from './binary.ts';
import type { Resolution } from './resolve.ts';

/** What a trace itself says of a frame. */
export interface Arrived {
  readonly original: string;
  readonly role: Role;
  /** The name that the runtime printed. */
  readonly symbol?: string | undefined;
}

/** Where toolchains and package managers keep the code that they compile into an app's binary. */
const LIBRARY_PATH = new RegExp(
  [
    '<compiler-generated>$',
    '(?:^|/)(?:Pods|Carthage|SourcePackages|\\.build/checkouts|node_modules|\\.pub-cache|\\.cargo/registry)/',
    '\\.sdk/|\\.xctoolchain/|/sysroot/|/include/c\\+\\+/|^/usr/include/|^/rustc/',
    '^(?:dart:|org-dartlang-sdk:|third_party/dart/|package:flutter/)|/packages/flutter/lib/',
  ].join('|'),
);

/** Stands in the text for a function that has a line but no name. */
export const UNKNOWN_FUNCTION = '<unknown>';

/** What one frame of a trace becomes: itself unresolved, or the frames inlined into it and then itself. */
export function framesOf({ original, role, symbol }: Arrived, { location, failure }: Resolution = {}): Frame[] {
  if (!location) {
    return [{ function: symbol, inlined: false, resolved: false, failure, library: role !== 'app', original }];
  }
  return location.frames.map((frame, position) => ({
    function: frame.function,
    file: frame.file,
    line: frame.line,
    column: frame.column,
    inlined: position < location.frames.length - 1,
    resolved: true,
    library: role === 'system' || LIBRARY_PATH.test(frame.file ?? ''),
    original,
  }));
}

/** `FILE:LINE`, or as much of it as is known. */
export function placeOf({ file, line }: Frame): string | undefined {
  return file !== undefined && line !== undefined ? `${file}:${line}` : file;
}
