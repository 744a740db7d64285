// A shortcut through attributes as SDKs write them. What it does not know, valid or not, is left to `Fields`.
import { ANY_VALUE, KEY_VALUE, LIST } from './fields.ts';
import { MAX_VARINT_BYTES, tagOf, VARINT } from './wire.ts';

const KEY_TAG = tagOf(KEY_VALUE.key);
const VALUE_TAG = tagOf(KEY_VALUE.value);
const STRING_TAG = tagOf(ANY_VALUE.string);
const INT_TAG = tagOf(ANY_VALUE.int, VARINT);
const ARRAY_TAG = tagOf(ANY_VALUE.array);
const ITEM_TAG = tagOf(LIST.values);

/** How far the items of a usual attribute's list lie below the attribute's parent. */
export const USUAL_DEPTH = 4;

/** Where the content of a field begins, if its tag and its length take up to three bytes. */
export function contentStart(bytes: Uint8Array, at: number): number {
  return (bytes[at + 1] ?? 0) < 0x80 ? at + 2 : at + 3;
}

/** Where the field at `at` ends, if it has this tag and a length of one or two bytes. Otherwise 0. */
function fieldEnd(bytes: Uint8Array, at: number, tag: number): number {
  if (bytes[at] !== tag) return 0;
  const low = bytes[at + 1] ?? 0;
  if (low < 0x80) return at + 2 + low;
  const high = bytes[at + 2] ?? 0;
  return high < 0x80 ? at + 3 + (low & 0x7f) + (high << 7) : 0;
}

/** Whether an `AnyValue` is one string or one integer. */
export function isScalar(bytes: Uint8Array, start: number, end: number): boolean {
  if (bytes[start] !== INT_TAG) return fieldEnd(bytes, start, STRING_TAG) === end;
  let last = start + 1;
  while (last < end && (bytes[last] ?? 0) >= 0x80) last++;
  return last + 1 === end && last - start <= MAX_VARINT_BYTES;
}

function isListOfScalars(bytes: Uint8Array, start: number, end: number): boolean {
  if (fieldEnd(bytes, start, ARRAY_TAG) !== end) return false;
  for (let at = contentStart(bytes, start); at < end; ) {
    const itemEnd = fieldEnd(bytes, at, ITEM_TAG);
    if (!itemEnd || itemEnd > end || !isScalar(bytes, contentStart(bytes, at), itemEnd)) return false;
    at = itemEnd;
  }
  return true;
}

/** Where the key of a `KeyValue` ends, if its value is a string, an integer or a list of such. Otherwise 0. */
export function usualKeyEnd(bytes: Uint8Array, start: number, end: number): number {
  const keyEnd = fieldEnd(bytes, start, KEY_TAG);
  if (!keyEnd || fieldEnd(bytes, keyEnd, VALUE_TAG) !== end) return 0;
  const value = contentStart(bytes, keyEnd);
  return isScalar(bytes, value, end) || isListOfScalars(bytes, value, end) ? keyEnd : 0;
}
