import { concat } from '../../../src/util/bytes.ts';
import { bytesOf } from '../../support/library.ts';

function leb(value) {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...leb(value >>> 7)];
}

const joined = (...parts) => concat(parts.map((part) => (Array.isArray(part) ? Uint8Array.from(part) : bytesOf(part))));

export function sized(...parts) {
  const bytes = joined(...parts);
  return joined(leb(bytes.length), bytes);
}

export const customSection = (name, ...parts) => joined([0], sized(sized(name), ...parts));

/** A valid WebAssembly module with a trapping function for each name, and the offset of each one's trap. */
export function moduleNaming(names, ...sections) {
  const count = leb(names.length);
  const body = [3, 0, 0x00, 0x0b];
  const code = joined(
    '\0asm\x01\0\0\0',
    [1, 4, 1, 0x60, 0, 0],
    [3],
    sized(count, new Uint8Array(names.length)),
    [10],
    sized(
      count,
      names.flatMap(() => body),
    ),
  );
  const map = concat(names.map((name, number) => joined(leb(number), sized(name))));
  return {
    bytes: joined(code, customSection('name', [1], sized(count, map)), ...sections),
    offsets: names.map((_, number) => code.length - body.length * (names.length - number) + 2),
  };
}
