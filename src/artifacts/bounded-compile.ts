import { isFailure, SymbolicationError } from '../errors.ts';
import { formatBytes } from '../util/bytes.ts';
import type { IndexKind } from './artifacts.ts';
import { type CompileRequest, type CompileResult, compile } from './compile.ts';
import { compileMemoryEstimate } from './compile-limits.ts';
import type { Isolate } from './isolate.ts';

const MEMORY_PATIENCE_MS = 20_000;

export function fitsCompileLimit(isolate: Isolate, kind: IndexKind, size: number): boolean {
  return size <= isolate.compileLimits.rawBytes[kind];
}

function tooLarge(key: string, cause: string): SymbolicationError {
  const fix = 'run `edge-symbolicator upload` on the file, or `edge-symbolicator index` on its bucket';
  return new SymbolicationError('too_large', `${key} is too large to compile here: ${cause}; ${fix}`);
}

/** Compiles within the isolate's limits, once its memory is free. The size is checked before any byte is read. */
export async function compileWithinLimits(
  isolate: Isolate,
  key: string,
  request: CompileRequest,
): Promise<CompileResult> {
  const { compileLimits, memory, loadModule, observer } = isolate;
  const { kind, raw } = request;
  const sizeLimit = compileLimits.rawBytes[kind];
  if (raw.size > sizeLimit)
    throw tooLarge(key, `it is ${formatBytes(raw.size)}, and the limit is ${formatBytes(sizeLimit)}`);
  const size = raw.size + (request.companion?.size ?? 0);
  const companion = size <= sizeLimit ? request.companion : undefined;

  const estimate = Math.min(memory.capacity, compileMemoryEstimate(kind, size, compileLimits));
  const lease = await memory.reserve(estimate, MEMORY_PATIENCE_MS);
  if (!lease)
    throw new SymbolicationError('over_budget', `no memory was free to compile ${key}; it will be tried again`);
  try {
    const result = await compile(loadModule, {
      ...request,
      companion,
      sizeLimit,
      memoryLimit: compileLimits.memoryBytes,
    });
    observer.compiled?.(key);
    return result;
  } catch (error) {
    if (isFailure(error, 'too_large')) throw tooLarge(key, error.message);
    if (isFailure(error, 'corrupt')) throw new SymbolicationError('corrupt', `${key} is corrupt: ${error.message}`);
    if (isFailure(error, 'internal')) observer.fault?.(error);
    throw error;
  } finally {
    lease.release();
  }
}
