import { readFile } from 'node:fs/promises';
import { SymbolicationError } from '../../src/errors.ts';
import { formatBytes, MIB } from '../../src/util/bytes.ts';
import { chunksOf, gunzipped, isGzip, peek, readAll } from '../../src/util/streams.ts';
import { badPath, UsageError } from '../errors.ts';

/** Below the longest string that V8 allows. */
const MAX_INPUT_BYTES = 500 * MIB;

export async function readInput(path: string | undefined): Promise<Uint8Array> {
  const isPiped = path === undefined || path === '-';
  if (path === undefined && process.stdin.isTTY)
    throw new UsageError('name a file that holds the trace, or pipe it in');
  const bytes = isPiped ? await readAll(process.stdin) : await readFile(path).catch(badPath(path));
  const whole = isGzip(bytes) ? (await peek(gunzipped(chunksOf(bytes)), MAX_INPUT_BYTES + 1)).start : bytes;
  if (whole.length <= MAX_INPUT_BYTES) return whole;
  throw new SymbolicationError('too_large', `the input is over ${formatBytes(MAX_INPUT_BYTES)}; split it`);
}
