import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build } from 'esbuild';
import { BENCH_CACHE } from '../measure.ts';

export const CACHE = join(BENCH_CACHE, 'source-maps');
export const MAP_KEY = 'bundle.js.map';

export interface Input {
  readonly name: string;
  /** Holds the bundle, its map and its index. */
  readonly folder: string;
  readonly bundlePath: string;
  readonly mapPath: string;
}

export interface Position {
  readonly line: number;
  readonly column: number;
}

const inProject = (path: string) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

async function minified(name: string, options: BuildOptions): Promise<Input> {
  const folder = join(CACHE, name);
  const input = { name, folder, bundlePath: join(folder, 'bundle.js'), mapPath: join(folder, MAP_KEY) };
  if (!existsSync(input.mapPath)) {
    mkdirSync(folder, { recursive: true });
    await build({ ...options, outfile: input.bundlePath, minify: true, sourcemap: true, logLevel: 'error' });
  }
  return input;
}

export async function inputs(): Promise<Input[]> {
  return [
    await minified('typescript.js', { entryPoints: [inProject('node_modules/typescript-5/lib/typescript.js')] }),
    await minified('React app', {
      entryPoints: [inProject('fixtures/source-maps/app/main.tsx')],
      bundle: true,
      platform: 'node',
      jsx: 'automatic',
      define: { 'process.env.NODE_ENV': '"production"' },
    }),
  ];
}

export function tinyInput(): Promise<Input> {
  return minified('tiny', { entryPoints: [inProject('fixtures/source-maps/app/cart.ts')] });
}

/** The bundle's call sites, where frames point, in a fixed order that jumps all over it. */
export function callSites({ bundlePath }: Input, count: number): Position[] {
  const lines = readFileSync(bundlePath, 'utf8').split('\n');
  const sites = lines.flatMap((text, line) =>
    Array.from(text.matchAll(/(?<![\w$])[\w$]+\(/g), ({ index }) => ({ line, column: index })),
  );
  const goldenRatio = (Math.sqrt(5) - 1) / 2;
  const site = (n: number) => sites[Math.floor((((n + 1) * goldenRatio) % 1) * sites.length)];
  return Array.from({ length: count }, (_, n) => ({ line: 0, column: 0, ...site(n) }));
}
