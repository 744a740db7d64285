import { SymbolicationError } from '../errors.ts';
import { Batcher } from '../util/batcher.ts';
import type { Span } from './byte-cache.ts';
import { CONTENT_TTL_SECONDS, readAt, type StoredIndex } from './index-homes.ts';
import { cacheEntriesFor, coalesce, cutOut } from './read-plan.ts';
import type { BlockRef } from './readers.ts';
import type { Scope } from './scope.ts';

const NO_BYTES = new Uint8Array(0);

export interface BlockSource extends StoredIndex {
  readonly identity: string;
}

/** The blocks that came with the head, for an index that is whole in memory. */
export function blocksAtHand(index: StoredIndex, block: BlockRef): Uint8Array | undefined {
  const start = index.head.size + block.offset;
  return start + block.length <= index.bytes.length ? index.bytes.subarray(start, start + block.length) : undefined;
}

/** One request's reads of one index. Its concurrent lookups are served together, with as few calls as will do. */
class BlockFetcher {
  readonly #scope: Scope;
  readonly #index: BlockSource;
  readonly #skipCache: boolean;
  readonly #lookups = new Batcher((wanted: readonly (readonly BlockRef[])[]) => this.#start(wanted.flat()));
  readonly #entries = new Batcher((entries: readonly Span[]) => this.#load(entries));

  constructor(scope: Scope, index: BlockSource, skipCache: boolean) {
    this.#scope = scope;
    this.#index = index;
    this.#skipCache = skipCache || index.home.place === 'cache';
  }

  async fetch(wanted: readonly BlockRef[]): Promise<Uint8Array[]> {
    const blocks = await this.#lookups.add(wanted);
    return Promise.all(wanted.map(({ number }) => blocks.get(number) ?? NO_BYTES));
  }

  /** An entry that another request is already fetching is shared. */
  #start(wanted: readonly BlockRef[]): Map<number, Promise<Uint8Array>> {
    const { head } = this.#index;
    const distinct = new Map(wanted.map((block) => [block.number, block]));
    const blocks = new Map<number, Promise<Uint8Array>>();
    for (const entry of cacheEntriesFor(distinct.values(), head.fileSize - head.size)) {
      const load = async () => (await this.#entries.add(entry)).get(entry) ?? NO_BYTES;
      const loading = this.#scope.share(`${this.#cacheKey(entry)}\n${this.#skipCache}`, load);
      const bytesOf = async (block: BlockRef) => cutOut(await loading, entry, block);
      for (const block of entry.parts) blocks.set(block.number, bytesOf(block));
    }
    return blocks;
  }

  async #load(entries: readonly Span[]): Promise<Map<Span, Uint8Array | Promise<Uint8Array>>> {
    const loaded = new Map<Span, Uint8Array | Promise<Uint8Array>>();
    const fromCache = async (entry: Span) => {
      const cached = await this.#scope.cache.get(this.#cacheKey(entry));
      if (cached) loaded.set(entry, cached);
    };
    if (!this.#skipCache) await Promise.all(entries.map(fromCache));
    for (const run of coalesce(entries.filter((entry) => !loaded.has(entry)))) {
      const reading = this.#read(run);
      const bytesOf = async (entry: Span) => this.#keep(entry, cutOut(await reading, run, entry));
      for (const entry of run.parts) loaded.set(entry, bytesOf(entry));
    }
    return loaded;
  }

  async #read({ offset, length }: Span): Promise<Uint8Array> {
    const { home, head } = this.#index;
    const read = await readAt(this.#scope, home, { offset: head.size + offset, length });
    if (read) return read.bytes;
    throw new SymbolicationError('changed', `${home.place === 'cache' ? 'the cached index' : home.key} is gone`);
  }

  #keep(entry: Span, bytes: Uint8Array): Uint8Array {
    const scope = this.#scope;
    if (this.#index.home.place !== 'cache') {
      scope.waitUntil(scope.cache.put(this.#cacheKey(entry), bytes, CONTENT_TTL_SECONDS));
    }
    return bytes;
  }

  #cacheKey({ offset, length }: Span): string {
    return `${this.#index.identity}\n${offset}\n${length}`;
  }
}

const fetchersByScope = new WeakMap<Scope, Map<string, BlockFetcher>>();

/** Fetches blocks from the shared cache, else the store. The reader checks each; `skipCache` is for those that failed. */
export async function fetchBlocks(
  scope: Scope,
  index: BlockSource,
  wanted: readonly BlockRef[],
  skipCache: boolean,
): Promise<Uint8Array[]> {
  const fetchers = fetchersByScope.get(scope) ?? new Map<string, BlockFetcher>();
  fetchersByScope.set(scope, fetchers);
  const key = [index.identity, index.home.place, index.home.version, skipCache].join('\n');
  const fetcher = fetchers.get(key) ?? new BlockFetcher(scope, index, skipCache);
  fetchers.set(key, fetcher);
  try {
    return await fetcher.fetch(wanted);
  } finally {
    // It would keep its index's head alive after the memory cache has dropped it.
    fetchers.delete(key);
  }
}
