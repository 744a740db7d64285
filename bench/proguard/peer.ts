import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { JavaFrame } from '../../src/formats/proguard.ts';
import { BENCH_CACHE } from '../measure.ts';

export const CACHE = join(BENCH_CACHE, 'proguard');

export type PeerCommand = 'answers' | 'cold' | 'compile' | 'warm';

/** Builds Sentry's `proguard` crate natively, and gives a way to run `peer/src/main.rs`. */
export function buildPeer(): (command: PeerCommand, mapping: string, frames: readonly JavaFrame[]) => string {
  const target = join(CACHE, 'peer');
  const manifest = fileURLToPath(new URL('peer/Cargo.toml', import.meta.url));
  mkdirSync(CACHE, { recursive: true });
  execFileSync('cargo', ['build', '--quiet', '--release', '--manifest-path', manifest, '--target-dir', target]);
  return (command, mapping, frames) => {
    const framesFile = join(CACHE, `frames-${process.pid}.txt`);
    writeFileSync(framesFile, frames.map(({ className, method, line }) => `${className} ${method} ${line}\n`).join(''));
    try {
      const options = { encoding: 'utf8', maxBuffer: 1 << 28 } as const;
      return execFileSync(join(target, 'release/proguard-peer'), [command, mapping, framesFile], options);
    } finally {
      rmSync(framesFile);
    }
  };
}

/** `count` frames spread evenly over a mapping's line ranges, or all there are. */
export function sampleFrames(mapping: string, count: number): JavaFrame[] {
  const frames: JavaFrame[] = [];
  let className = '';
  let previous = '';
  for (const [, obfuscated, first, last, method] of mapping.matchAll(/^\S+ -> (\S+):$|^ +(\d+):(\d+):.* -> (\S+)$/gm)) {
    const range = `${className} ${method} ${first}`;
    if (obfuscated) className = obfuscated;
    else if (method && range !== previous) {
      frames.push({ className, method, file: 'SourceFile', line: Math.ceil((Number(first) + Number(last)) / 2) });
    }
    previous = range;
  }
  const step = Math.max(1, Math.floor(frames.length / count));
  return frames.filter((_, index) => index % step === 0).slice(0, count);
}

/** Our frames in the form of the peer's `answers`. */
export function describeFrames(frames: readonly JavaFrame[]): string {
  return frames.map(({ className, method, line }) => `${className}.${method}:${Math.max(line, 0)}`).join(' ');
}
