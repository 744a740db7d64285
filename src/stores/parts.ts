import { SymbolicationError } from '../errors.ts';
import { MIB } from '../util/bytes.ts';
import { contentChunks, sizeOf } from './ranges.ts';
import type { Content, ObjectInfo, Store, UploadedPart } from './store.ts';

/** The AWS CLI's, so that a file gets the same ETag from either. */
export const PART_SIZE = 8 * MIB;

async function* partsOf(key: string, content: Content, partSize: number): AsyncGenerator<Uint8Array> {
  let left = sizeOf(content);
  let part = new Uint8Array(Math.min(partSize, left));
  let filled = 0;
  for await (let chunk of contentChunks(key, content)) {
    while (chunk.length > 0) {
      const taken = chunk.subarray(0, part.length - filled);
      part.set(taken, filled);
      filled += taken.length;
      chunk = chunk.subarray(taken.length);
      if (filled < part.length) continue;
      yield part;
      left -= filled;
      filled = 0;
      part = new Uint8Array(Math.min(partSize, left));
    }
  }
}

/** Bodies are sent from memory, so that a throttled request can be sent again. */
export async function wholeBytes(key: string, content: Content): Promise<Uint8Array> {
  if (content instanceof Uint8Array) return content;
  let whole: Uint8Array = new Uint8Array(0);
  for await (whole of partsOf(key, content, content.size));
  return whole;
}

/** Writes a small object in one request and a large one in parts, holding one part at a time. */
export async function putInParts(
  key: string,
  content: Content,
  multipart: Store['multipart'],
  putWhole: (bytes: Uint8Array) => Promise<ObjectInfo>,
): Promise<ObjectInfo> {
  if (sizeOf(content) < PART_SIZE) return putWhole(await wholeBytes(key, content));
  const uploadId = await multipart.begin(key);
  try {
    const parts: UploadedPart[] = [];
    for await (const part of partsOf(key, content, PART_SIZE)) {
      parts.push(await multipart.putPart(key, uploadId, parts.length + 1, part));
    }
    return await multipart.complete(key, uploadId, parts);
  } catch (error) {
    await multipart.abort(key, uploadId).catch(() => undefined);
    throw error;
  }
}

/** The store with its writes refused before any request is made. */
export function readOnly(store: Store): Store {
  const refuse = async (key: string): Promise<never> => {
    throw new SymbolicationError('not_allowed', `writing ${key} is not allowed: ${store.id} is set to read_only`);
  };
  return {
    ...store,
    put: refuse,
    delete: refuse,
    multipart: { begin: refuse, putPart: refuse, complete: refuse, abort: refuse },
  };
}
