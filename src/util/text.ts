import { type Chunks, peek } from './streams.ts';

export type TextEncodingName = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Goes by the byte-order mark, else by the zero byte that UTF-16 gives a leading ASCII character. */
export function encodingOf([first, second]: Uint8Array): TextEncodingName {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

/** Reads a text file as people save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** The streaming form of `decodeText`, giving UTF-8 without a byte-order mark. */
export async function* asUtf8(source: Chunks): AsyncGenerator<Uint8Array> {
  const { start, chunks } = await peek(source, 3);
  const encoding = encodingOf(start);
  if (encoding === 'utf-8') {
    let skip = start[0] === 0xef && start[1] === 0xbb && start[2] === 0xbf ? 3 : 0;
    for await (const chunk of chunks) {
      yield chunk.subarray(skip);
      skip = Math.max(0, skip - chunk.length);
    }
    return;
  }
  const decoder = new TextDecoder(encoding);
  const encoder = new TextEncoder();
  for await (const chunk of chunks) yield encoder.encode(decoder.decode(chunk, { stream: true }));
  yield encoder.encode(decoder.decode());
}
