import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BENCH_CACHE } from '../measure.ts';

export const FOLDER = join(BENCH_CACHE, 'dwarf');
export const KEY = 'libceph-common.debug';

export function run(command: string, args: readonly string[], input = ''): string {
  return execFileSync(command, args, { cwd: FOLDER, input, encoding: 'utf8', maxBuffer: 1 << 28, stdio: 'pipe' });
}

/** The largest debug file of Debian's `librados2-dbg`, uncompressed: optimised C++ from GCC. */
export function debugFile(): string {
  const path = join(FOLDER, KEY);
  if (existsSync(path)) return path;
  mkdirSync(FOLDER, { recursive: true });
  run('apt-get', ['download', 'librados2-dbg']);
  const archive = join(FOLDER, readdirSync(FOLDER).find((name) => name.endsWith('.deb')) ?? '');
  const unpacked = join(FOLDER, 'package');
  run('dpkg-deb', ['--extract', archive, unpacked]);
  const [largest = ''] = readdirSync(unpacked, { recursive: true, encoding: 'utf8' })
    .map((name) => join(unpacked, name))
    .sort((a, b) => statSync(b).size - statSync(a).size);
  run('llvm-objcopy-22', ['--decompress-debug-sections', largest, `${path}.part`]);
  renameSync(`${path}.part`, path);
  for (const leftover of [archive, unpacked]) rmSync(leftover, { recursive: true });
  return path;
}

export function symbolicPeer(): string {
  const manifest = fileURLToPath(new URL('symbolic-peer/Cargo.toml', import.meta.url));
  run('cargo', ['build', '--release', `--manifest-path=${manifest}`, '--target-dir=target']);
  return join(FOLDER, 'target/release/symbolic-peer');
}

/** The middles of functions spread evenly over the file, which is the worst case for reading blocks. */
export function spreadAddresses(path: string, count: number): number[] {
  const symbols = run('llvm-nm-22', ['--defined-only', '--numeric-sort', '--print-size', path]);
  const middles = [...symbols.matchAll(/^(\w+) (\w+) [TtW] /gm)].map(
    ([, start = '', size = '']) => Number.parseInt(start, 16) + (Number.parseInt(size, 16) >> 1),
  );
  return Array.from({ length: count }, (_, step) => middles[Math.floor(((step + 0.5) * middles.length) / count)] ?? 0);
}
