import { uuidOf } from './app.ts';

/** `4   My App   0x0000000104a01f00 BASE + 7936`, as `callStackSymbols` and crash reports print a frame. */
export interface TextLine {
  readonly text: string;
  /** The line up to the end of its address. */
  readonly head: string;
  readonly number: number;
  readonly image: string;
  readonly address: bigint;
  /** What `distance` counts from: the image's name, UUID or load address, or a symbol. */
  readonly base: string;
  readonly distance: number;
}

const NUMBER = /^\s*(\d{1,6})\s+(?=\S)/;
const ADDRESS = /\s(0x[\da-f]{1,16})(?=\s)/i;
const PLUS = ' + ';

/** Works by position rather than by one pattern, since names and symbols may hold anything. */
export function parseTextLine(text: string): TextLine | undefined {
  const number = NUMBER.exec(text);
  const address = number && ADDRESS.exec(text);
  if (!number || !address || address.index < number[0].length) return undefined;
  const headLength = address.index + address[0].length;
  const plus = text.lastIndexOf(PLUS);
  const distance = text.slice(plus + PLUS.length).trimEnd();
  if (plus < headLength || !/^\d{1,20}$/.test(distance)) return undefined;
  return {
    text,
    head: text.slice(0, headLength),
    number: Number(number[1]),
    image: text.slice(number[0].length, address.index).trimEnd(),
    address: BigInt(address[1] ?? 0),
    base: text.slice(headLength, plus).trim(),
    distance: Number(distance),
  };
}

/** `0x104a00000 - 0x104a7ffff +My App arm64  <UUID> /path`, from a crash report's list of binary images. */
const IMAGE_LINE = /^\s*(0x[\da-f]{1,16}) +- +0x[\da-f]{1,16} [^<]*<([\da-f-]{32,36})>/i;

export function parseImageLine(text: string): { loadAddress: bigint; uuid: string } | undefined {
  const [, loadAddress, id] = IMAGE_LINE.exec(text) ?? [];
  const uuid = uuidOf(id);
  return loadAddress === undefined || uuid === undefined ? undefined : { loadAddress: BigInt(loadAddress), uuid };
}
