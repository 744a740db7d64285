import { type Failure, isFailure, SymbolicationError } from '../errors.ts';
import { changed } from '../stores/ranges.ts';
import type { ObjectInfo } from '../stores/store.ts';
import type { LruKey } from '../util/lru.ts';
import type { IndexQuery } from './artifacts.ts';
import { compileWithinLimits, fitsCompileLimit } from './bounded-compile.ts';
import { identityOf, isSameFile, looksLikeMd5, SAMPLE_SIZE, sampleDigest } from './identity.ts';
import { idObjects } from './ids.ts';
import { type IndexHead, indexChunks } from './index-file.ts';
import {
  besideRaw,
  guestKey,
  type IndexHome,
  readIndex,
  type StoredIndex,
  spareHomes,
  writeIndex,
} from './index-homes.ts';
import type { Scope } from './scope.ts';
import { VerifiedDownload } from './verified-download.ts';

export type Wanted = Omit<IndexQuery, 'candidates'> & { readonly key: string };

export interface FoundIndex extends StoredIndex {
  /** No better one can be compiled, so what it lacks is no reason to look again. */
  readonly final: boolean;
}

function distrustKey(scope: Scope, home: IndexHome): LruKey<boolean> {
  return scope.cacheKey('damaged', `${home.key}\n${home.version}`);
}

/** Has the next search compile afresh instead of using this copy. */
export function distrust(scope: Scope, home: IndexHome): void {
  scope.isolate.lru.set(distrustKey(scope, home), true, 0);
}

export function hasAllWanted({ origin, meta }: IndexHead, { companion, sourceContext }: Wanted): boolean {
  if (sourceContext && !origin.sourceContext) return false;
  if (!companion || !meta.usesCompanion) return true;
  return origin.companion !== undefined && isSameFile(origin.companion, companion.info);
}

/** A failure that will not pass by itself is a result; one that may pass is thrown. */
async function orLasting<T>(work: Promise<T>): Promise<T | SymbolicationError> {
  try {
    return await work;
  } catch (error) {
    if (isFailure(error, 'not_allowed', 'corrupt', 'too_large', 'internal')) return error;
    throw error;
  }
}

async function registerIds(scope: Scope, key: string, { home, head }: StoredIndex): Promise<void> {
  const writes = idObjects(key, head.meta).map(async (object) => {
    if (home.place === 'source') await scope.source.put(object.key, object.content);
    else await scope.indexStore?.put(await guestKey(scope, object.key), object.content);
  });
  await Promise.all(writes).catch((error: unknown) => scope.isolate.observer.fault?.(error));
}

async function compileAndStore(scope: Scope, wanted: Wanted, raw: ObjectInfo): Promise<StoredIndex> {
  const { key, kind, companion, sourceContext = false } = wanted;
  const request = {
    kind,
    sourceContext,
    raw: new VerifiedDownload(scope, key, raw),
    companion: companion && new VerifiedDownload(scope, companion.key, companion.info),
  };
  const origin = {
    raw: identityOf(raw),
    companion: companion && identityOf(companion.info),
    derived: true,
    sourceContext,
  };
  const stored = await compileWithinLimits(scope.isolate, key, request, async (compiled) => {
    // An upload during the compile has written a newer index, which may be the only copy.
    if ((await scope.source.head(key))?.version !== raw.version) throw changed(key);
    return writeIndex(scope, key, raw, indexChunks(compiled, origin));
  }).catch(async (error: unknown) => {
    await Promise.all([request.raw.endAfter(error), request.companion?.endAfter(error)]);
    throw error;
  });
  scope.isolate.lru.delete(distrustKey(scope, stored.home));
  await registerIds(scope, key, stored);
  return stored;
}

/** A file that could not be compiled is not downloaded again until it, or what it is compiled with, changes. */
async function compileOnce(scope: Scope, wanted: Wanted, raw: ObjectInfo): Promise<StoredIndex | Failure> {
  const { lru, now } = scope.isolate;
  const inputs = [wanted.key, raw.version, wanted.kind, wanted.sourceContext, wanted.companion?.info.version];
  const refusalKey = scope.cacheKey('refused', inputs.join('\n'));
  const known = lru.get<{ failure: Failure; until: number }>(refusalKey);
  if (known && now() < known.until) return known.failure;
  const result = await orLasting(compileAndStore(scope, wanted, raw));
  if (result instanceof SymbolicationError && result.kind !== 'not_allowed') {
    // Not for ever: the bytes may have been damaged on the way.
    lru.set(refusalKey, { failure: result, until: now() + 300_000 }, 2 * result.message.length);
  }
  return result;
}

async function sampleMatches(scope: Scope, key: string, raw: ObjectInfo, { origin }: IndexHead): Promise<boolean> {
  if (origin.raw.size !== raw.size || !origin.raw.sample) return false;
  // A store's own MD5 covers the middle of the file too.
  if (raw.md5 !== undefined && origin.raw.versions.some(looksLikeMd5)) return isSameFile(origin.raw, raw);
  const [first, last] = await Promise.all([
    scope.source.read(key, { offset: 0, length: SAMPLE_SIZE }, raw.version),
    scope.source.read(key, { suffix: SAMPLE_SIZE }, raw.version),
  ]);
  return Boolean(first && last && origin.raw.sample === (await sampleDigest(first.bytes, last.bytes)));
}

async function forRawFile(
  scope: Scope,
  wanted: Wanted,
  raw: ObjectInfo,
  beside: StoredIndex | undefined,
  previous: StoredIndex | undefined,
): Promise<FoundIndex | Failure> {
  const isCurrent = ({ head }: StoredIndex) => head.kind === wanted.kind && isSameFile(head.origin.raw, raw);
  const isBest = (index: StoredIndex) =>
    isCurrent(index) && hasAllWanted(index.head, wanted) && !scope.isolate.lru.get(distrustKey(scope, index.home));

  if (beside && isBest(beside)) return { ...beside, final: false };
  const isWholeInMemory = previous?.home.place === 'cache' && previous.bytes.length >= previous.head.fileSize;
  if (isWholeInMemory && isBest(previous)) return { ...previous, final: false };
  for (const home of await spareHomes(scope, wanted.key, raw)) {
    const spare = await readIndex(scope, home).catch(() => undefined);
    if (spare && isBest(spare)) return { ...spare, final: false };
  }

  const compiled = await compileOnce(scope, wanted, raw);
  if ('head' in compiled) return { ...compiled, final: false };
  if (!beside) return compiled;
  const tooLarge = compiled.kind === 'too_large' || !fitsCompileLimit(scope.isolate, wanted.kind, raw.size);
  const usable = isCurrent(beside) || (tooLarge && (await sampleMatches(scope, wanted.key, raw, beside.head)));
  return usable ? { ...beside, final: true } : compiled;
}

/** Finds the index that is true to the raw file at `wanted.key` now, compiling one if there is none. */
export async function findIndex(scope: Scope, wanted: Wanted, previous?: StoredIndex): Promise<FoundIndex | Failure> {
  const { key, kind } = wanted;
  const [raw, read] = await Promise.all([
    orLasting(scope.source.head(key)),
    orLasting(readIndex(scope, besideRaw(key))),
  ]);
  const index = read instanceof SymbolicationError || read?.head.kind !== kind ? undefined : read;
  if (raw && !(raw instanceof SymbolicationError)) return forRawFile(scope, wanted, raw, index, previous);

  // Without the right to list, S3 refuses a missing key, so a refusal may be an index-only upload too.
  if (index && !index.head.origin.derived) return { ...index, final: true };
  if (isFailure(read, 'corrupt')) {
    return { kind: 'corrupt', message: `${besideRaw(key).key} is corrupt: ${read.message}; upload it again` };
  }
  return raw ?? { kind: 'missing', message: `${key} is missing` };
}
