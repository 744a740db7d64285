import { MIB } from '../util/bytes.ts';

/** One block's names and paths, demangled and decoded, by their numbers in the block. */
export type BlockStrings = (string | undefined)[];

/** For all images together. When it is spent everything is forgotten, and hot names are soon back. */
const BUDGET = 4 * MIB;
const STRING_OVERHEAD = 32;
const SLOT_SIZE = 8;

let byImage = new WeakMap<object, BlockStrings[]>();
let spent = 0;

/** Gives the strings remembered so far for each of an image's blocks. */
export function knownStrings(image: object): (block: number) => BlockStrings {
  if (spent > BUDGET) {
    byImage = new WeakMap();
    spent = 0;
  }
  const blocks = byImage.get(image) ?? [];
  if (blocks.length === 0) byImage.set(image, blocks);
  return (block) => {
    blocks[block] ??= [undefined];
    return blocks[block];
  };
}

export function rememberString(strings: BlockStrings, id: number, text: string): void {
  spent += text.length + STRING_OVERHEAD + SLOT_SIZE * Math.max(0, id - strings.length);
  // Filling the gap keeps the array dense, which makes reading it several times faster.
  while (strings.length < id) strings.push(undefined);
  strings[id] = text;
}
