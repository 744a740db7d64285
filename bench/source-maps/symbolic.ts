import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CACHE, type Input, type Position } from './inputs.ts';

export const SYMBOLIC = 'symbolic-sourcemapcache (native)';

export interface SymbolicRun {
  readonly compileMs: number;
  readonly lookupsPerSecond: number;
  readonly answers: readonly string[];
}

const TARGET = join(CACHE, 'target');

export function buildSymbolic(): void {
  const cwd = fileURLToPath(new URL('symbolic-peer', import.meta.url));
  execFileSync('cargo', ['build', '--release', '--quiet', '--target-dir', TARGET], { cwd, stdio: 'inherit' });
}

export function runSymbolic({ bundlePath, mapPath }: Input, positions: readonly Position[]): SymbolicRun {
  const positionsPath = join(CACHE, 'positions.txt');
  writeFileSync(positionsPath, positions.map(({ line, column }) => `${line} ${column}`).join('\n'));
  const program = join(TARGET, 'release/symbolic-peer');
  const output = execFileSync(program, [bundlePath, mapPath, positionsPath], { encoding: 'utf8', maxBuffer: 1 << 26 });
  const [compileMs, lookupsPerSecond, ...answers] = output.slice(0, -1).split('\n');
  return { compileMs: Number(compileMs), lookupsPerSecond: Number(lookupsPerSecond), answers };
}
