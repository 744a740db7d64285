import { Gunzip } from 'fflate';
import { messageOf, SymbolicationError } from '../errors.ts';
import { concat, KIB, viewOf } from './bytes.ts';
import { crc32 } from './crc32.ts';

export type Chunks = AsyncIterable<Uint8Array>;

/** Safari's streams are not iterable. Leaving the loop early cancels the stream. */
export async function* chunksOf(source: ReadableStream<Uint8Array> | Uint8Array): AsyncGenerator<Uint8Array> {
  if (source instanceof Uint8Array) {
    yield source;
    return;
  }
  const reader = source.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

export function streamOf(source: Chunks | Uint8Array): ReadableStream<Uint8Array> {
  const iterator = (source instanceof Uint8Array ? chunksOf(source) : source)[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const next = await iterator.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
    async cancel() {
      await iterator.return?.();
    },
  });
}

export async function readAll(source: Chunks | ReadableStream<Uint8Array>): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of 'getReader' in source ? chunksOf(source) : source) chunks.push(chunk);
  return chunks.length === 1 && chunks[0] ? chunks[0] : concat(chunks);
}

/** Looks at the first `length` bytes, or all there are, and gives back the whole stream. */
export async function peek(source: Chunks, length: number): Promise<{ start: Uint8Array; chunks: Chunks }> {
  const iterator = source[Symbol.asyncIterator]();
  const seen: Uint8Array[] = [];
  for (let size = 0; size < length; ) {
    const next = await iterator.next();
    if (next.done) break;
    seen.push(next.value);
    size += next.value.length;
  }
  async function* whole(): AsyncGenerator<Uint8Array> {
    try {
      yield* seen.splice(0);
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return { start: concat(seen.map((chunk) => chunk.subarray(0, length))).subarray(0, length), chunks: whole() };
}

export function* slices(bytes: Uint8Array, length: number): Generator<Uint8Array> {
  for (let offset = 0; offset < bytes.length; offset += length) yield bytes.subarray(offset, offset + length);
}

export function isGzip(start: Uint8Array): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

/**
 * Inflates a slice at a time, at most 8 MiB each. workerd's `DecompressionStream` has no backpressure.
 * fflate checks no checksum, so the last member's is checked here; few files have more than one.
 */
export async function* gunzipped(source: Chunks): AsyncGenerator<Uint8Array> {
  const inflated: Uint8Array[] = [];
  let checksum = 0;
  let trailer: Uint8Array = new Uint8Array(0);
  const gunzip = new Gunzip((chunk) => {
    checksum = crc32(chunk, checksum);
    inflated.push(chunk);
  });
  gunzip.onmember = () => {
    checksum = 0;
  };
  const push = (slice: Uint8Array, last: boolean): Uint8Array[] => {
    try {
      gunzip.push(slice, last);
      trailer = concat([trailer, slice.subarray(-8)]).subarray(-8);
      if (last && (trailer.length < 8 || viewOf(trailer).getUint32(0, true) !== checksum)) {
        throw new Error('it is cut short, or its checksum is wrong');
      }
    } catch (cause) {
      throw new SymbolicationError('corrupt', `its gzip data is damaged: ${messageOf(cause)}`, { cause });
    }
    return inflated.splice(0);
  };
  for await (const chunk of source) {
    for (const slice of slices(chunk, 8 * KIB)) yield* push(slice, false);
  }
  yield* push(new Uint8Array(0), true);
}
