import { isFailure } from '../errors.ts';
import type { ObjectInfo } from '../stores/store.ts';
import { concat, KIB, sha256Hex, totalLength } from '../util/bytes.ts';
import { streamOf } from '../util/streams.ts';
import type { Span } from './byte-cache.ts';
import { headSize, INDEX_SUFFIX, type IndexHead, readHead } from './index-file.ts';
import type { Scope } from './scope.ts';

/** Holds the directory of a 100 MB index, and the whole of a small one. */
export const FIRST_READ_SIZE = 64 * KIB;
export const CONTENT_TTL_SECONDS = 7 * 24 * 3600;
/** In the index store, what belongs to other stores lives under this prefix. */
export const GUEST_PREFIX = 'symidx-guests/';

/** Where an index is: beside its raw file or, for a read-only store, in the index store or the cache. */
export interface IndexHome {
  readonly place: 'source' | 'index-store' | 'cache';
  readonly key: string;
  readonly version?: string | undefined;
}

export interface StoredIndex {
  readonly home: IndexHome;
  readonly head: IndexHead;
  /** The head, or the whole file. */
  readonly bytes: Uint8Array;
}

export function besideRaw(key: string): IndexHome {
  return { place: 'source', key: key + INDEX_SUFFIX };
}

export async function guestKey(scope: Scope, key: string): Promise<string> {
  return `${GUEST_PREFIX}${(await sha256Hex(scope.source.store.id)).slice(0, 16)}/${key}`;
}

export async function spareHomes(scope: Scope, key: string, raw: ObjectInfo): Promise<IndexHome[]> {
  const inCache: IndexHome = { place: 'cache', key: scope.cacheKey('index', `${key}\n${raw.version}`) };
  if (!scope.indexStore) return [inCache];
  return [{ place: 'index-store', key: await guestKey(scope, key + INDEX_SUFFIX) }, inCache];
}

export async function readAt(
  scope: Scope,
  home: IndexHome,
  span: Span,
): Promise<{ bytes: Uint8Array; version?: string } | undefined> {
  if (home.place === 'cache') {
    const bytes = await scope.cache.get(home.key, span);
    return bytes && { bytes };
  }
  scope.budget.spend('bytes', span.length);
  const access = home.place === 'source' ? scope.source : scope.indexStore;
  const read = await access?.read(home.key, span, home.version);
  scope.budget.record('bytes', (read?.bytes.length ?? 0) - span.length);
  return read && { bytes: read.bytes, version: read.info.version };
}

/** Fails with `corrupt` for a damaged head. */
export async function readIndex(scope: Scope, unpinned: IndexHome): Promise<StoredIndex | undefined> {
  const first = await readAt(scope, unpinned, { offset: 0, length: FIRST_READ_SIZE });
  if (!first) return undefined;
  const home = { ...unpinned, version: first.version };
  let { bytes } = first;
  const lacking = headSize(bytes) - bytes.length;
  if (lacking > 0) {
    const rest = await readAt(scope, home, { offset: bytes.length, length: lacking });
    bytes = concat([bytes, rest?.bytes ?? new Uint8Array(0)]);
  }
  const head = readHead(bytes);
  const kept = bytes.length >= head.fileSize ? bytes : bytes.slice(0, head.size);
  return { home, head, bytes: kept };
}

export function chunkedContent(chunks: readonly Uint8Array[]): { size: number; stream: ReadableStream<Uint8Array> } {
  async function* each() {
    yield* chunks;
  }
  return { size: totalLength(chunks), stream: streamOf(each()) };
}

/** Writes an index to the first home that takes it. The cache may keep nothing, so then the whole stays at hand. */
export async function writeIndex(
  scope: Scope,
  key: string,
  raw: ObjectInfo,
  chunks: Uint8Array[],
): Promise<StoredIndex> {
  const [headBytes = new Uint8Array(0)] = chunks;
  const head = readHead(headBytes);
  let home = besideRaw(key);
  for (home of [home, ...(await spareHomes(scope, key, raw))]) {
    const access = { source: scope.source, 'index-store': scope.indexStore, cache: undefined }[home.place];
    try {
      const written = await access?.put(home.key, chunkedContent(chunks));
      const bytes = head.fileSize <= FIRST_READ_SIZE ? concat(chunks) : headBytes;
      if (written) return { home: { ...home, version: written.version }, head, bytes };
    } catch (error) {
      if (!isFailure(error, 'not_allowed')) scope.isolate.observer.fault?.(error);
    }
  }
  const bytes = concat(chunks);
  scope.waitUntil(scope.cache.put(home.key, bytes, CONTENT_TTL_SECONDS));
  return { home, head, bytes };
}
