import { SymbolicationError } from '../errors.ts';
import { KIB, MIB } from '../util/bytes.ts';
import type { Span } from './byte-cache.ts';
import { CONTENT_TTL_SECONDS, readAt, type StoredIndex } from './index-homes.ts';
import type { BlockRef } from './readers.ts';
import type { Scope } from './scope.ts';

/** Reading this much that is not needed is cheaper than another request. */
const MAX_GAP = 16 * KIB;
const MAX_RUN = 2 * MIB;

export interface BlockSource extends StoredIndex {
  readonly identity: string;
}

interface Run extends Span {
  readonly blocks: readonly BlockRef[];
}

/** Groups neighbouring blocks into single reads. */
export function coalesce(blocks: readonly BlockRef[]): Run[] {
  const runs: { offset: number; length: number; blocks: BlockRef[] }[] = [];
  for (const block of blocks.toSorted((a, b) => a.offset - b.offset)) {
    const run = runs.at(-1);
    const end = block.offset + block.length;
    if (run && block.offset - (run.offset + run.length) <= MAX_GAP && end - run.offset <= MAX_RUN) {
      run.length = end - run.offset;
      run.blocks.push(block);
    } else {
      runs.push({ offset: block.offset, length: block.length, blocks: [block] });
    }
  }
  return runs;
}

function blockKey(index: BlockSource, block: BlockRef): string {
  return `${index.identity}\n${block.number}\n${block.checksum}`;
}

/** The blocks that came with the head, for an index that is whole in memory. */
export function blocksAtHand(index: StoredIndex, block: BlockRef): Uint8Array | undefined {
  const start = index.head.size + block.offset;
  return start + block.length <= index.bytes.length ? index.bytes.subarray(start, start + block.length) : undefined;
}

async function readRun(scope: Scope, index: BlockSource, run: Run): Promise<Map<number, Uint8Array>> {
  const read = await readAt(scope, index.home, { offset: index.head.size + run.offset, length: run.length });
  if (!read)
    throw new SymbolicationError(
      'changed',
      `${index.home.place === 'cache' ? 'the cached index' : index.home.key} is gone`,
    );
  const blocks = new Map<number, Uint8Array>();
  for (const block of run.blocks) {
    const bytes = read.bytes.subarray(block.offset - run.offset, block.offset - run.offset + block.length);
    blocks.set(block.number, bytes);
    if (index.home.place !== 'cache')
      scope.waitUntil(scope.cache.put(blockKey(index, block), bytes, CONTENT_TTL_SECONDS));
  }
  return blocks;
}

/**
 * Fetches blocks from the shared cache, else the store, all at once. A block that another lookup is
 * already fetching is shared. The reader checks each; `skipCache` is for those that failed.
 */
export async function fetchBlocks(
  scope: Scope,
  index: BlockSource,
  wanted: readonly BlockRef[],
  skipCache: boolean,
): Promise<[number, Uint8Array][]> {
  const useCache = !skipCache && index.home.place !== 'cache';
  const ours: { block: BlockRef; cached: Promise<Uint8Array | undefined> }[] = [];
  let batch: Promise<Map<number, Promise<Map<number, Uint8Array>>>> | undefined;

  // `share` starts its work at once, so by the next tick every block that is ours has joined the batch.
  const startBatch = async () => {
    await Promise.resolve();
    batch = undefined;
    const members = ours.splice(0);
    const cached = await Promise.all(members.map((member) => member.cached));
    const reads = new Map<number, Promise<Map<number, Uint8Array>>>();
    for (const run of coalesce(members.filter((_, position) => !cached[position]).map((member) => member.block))) {
      const read = readRun(scope, index, run);
      for (const block of run.blocks) reads.set(block.number, read);
    }
    return reads;
  };
  const fetchOne = async (block: BlockRef): Promise<[number, Uint8Array]> => {
    const cached = useCache ? scope.cache.get(blockKey(index, block)) : Promise.resolve(undefined);
    ours.push({ block, cached });
    batch ??= startBatch();
    const reads = await batch;
    const bytes = (await cached) ?? (await reads.get(block.number))?.get(block.number);
    return [block.number, bytes ?? new Uint8Array(0)];
  };
  return Promise.all(
    wanted.map((block) => scope.share(`${blockKey(index, block)}\n${useCache}`, () => fetchOne(block))),
  );
}
