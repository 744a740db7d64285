import { Gunzip } from 'fflate';
import { messageOf } from '../errors.ts';
import { KIB, unshared, viewOf } from '../util/bytes.ts';
import { crc32 } from '../util/crc32.ts';
import { isGzip, readAll, slices, streamOf } from '../util/streams.ts';
import { MalformedOtlp } from './format.ts';

/** A slice inflates to at most 1,032 times its size. */
const SLICE_BYTES = 4 * KIB;
const SMALLEST_GZIP = 20;
const TRAILER_BYTES = 8;
/** Endless headers and empty members cost time and give nothing. A stored block, the longest wait, is 64 KiB. */
const LONGEST_SILENCE = 192 * KIB;

const damaged = (problem: string) => new MalformedOtlp('gzip', problem);

/** The inflated size according to the trailer. It is too small if there are several members, and may be a lie. */
export function declaredSize(gzip: Uint8Array): number {
  if (!isGzip(gzip)) throw damaged('it does not begin with the gzip signature; check Content-Encoding');
  if (gzip.length < SMALLEST_GZIP) throw damaged('it is cut short');
  return viewOf(gzip).getUint32(gzip.length - 4, true);
}

/**
 * Inflates a slice at a time, and checks each member against its trailer, which fflate does not.
 * Gives the inflated size, or `undefined` as soon as it is over `limit`. Without `output` it only measures.
 */
export function inflate(gzip: Uint8Array, limit: number, output?: Uint8Array): number | undefined {
  let size = 0;
  let member = { start: 0, crc: 0 };
  const endMember = (end: number) => {
    const trailer = viewOf(gzip.subarray(end - TRAILER_BYTES, end));
    if (trailer.getUint32(0, true) !== member.crc || trailer.getUint32(4, true) !== size - member.start) {
      throw new Error('it is cut short, or its checksum is wrong');
    }
    member = { start: size, crc: 0 };
  };
  const gunzip = new Gunzip((chunk) => {
    size += chunk.length;
    if (size > limit) return;
    output?.set(chunk, size - chunk.length);
    member.crc = crc32(chunk, member.crc);
  });
  gunzip.onmember = (offset) => size > limit || endMember(offset);
  try {
    let silence = 0;
    for (const slice of slices(gzip, SLICE_BYTES)) {
      const before = size;
      gunzip.push(slice);
      if (size > limit) return undefined;
      silence = size === before ? silence + slice.length : 0;
      if (silence > LONGEST_SILENCE) throw new Error('it holds no data');
    }
    gunzip.push(new Uint8Array(0), true);
    if (size > limit) return undefined;
    endMember(gzip.length);
    return size;
  } catch (error) {
    throw damaged(messageOf(error));
  }
}

export function deflate(body: Uint8Array): Promise<Uint8Array> {
  const source = streamOf(unshared(body)) as ReadableStream<BufferSource>;
  return readAll(source.pipeThrough(new CompressionStream('gzip')));
}
