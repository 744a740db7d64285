import { KIB } from '../util/bytes.ts';
import { utf8 } from './names.ts';

const FIRST_SLAB = 4 * KIB;
const LARGEST_SLAB = 256 * KIB;
/** Up to this length, copying ASCII here is quicker than a call into the runtime. */
const SHORT_TEXT = 48;
/** Past this length, room for the worst case of three bytes a character would be wasteful. */
const LONG_TEXT = 16 * KIB;

const encoder = new TextEncoder();

/** Writes many small pieces into a few shared slabs, because a buffer for each costs more than filling it. */
export class Output {
  #slab = new Uint8Array(0);
  #start = 0;
  #end = 0;

  /** Of the piece being written. */
  get length(): number {
    return this.#end - this.#start;
  }

  byte(byte: number): this {
    this.#reserve(1);
    this.#slab[this.#end++] = byte;
    return this;
  }

  bytes(bytes: Uint8Array): this {
    this.#reserve(bytes.length);
    this.#slab.set(bytes, this.#end);
    this.#end += bytes.length;
    return this;
  }

  text(text: string): this {
    if (text.length > LONG_TEXT) return this.bytes(utf8(text));
    this.#reserve(3 * text.length);
    const isCopied = text.length <= SHORT_TEXT && this.#copyAscii(text);
    this.#end += isCopied ? text.length : encoder.encodeInto(text, this.#slab.subarray(this.#end)).written;
    return this;
  }

  /** Makes room for `count` more bytes at a place in the piece. */
  widen(at: number, count: number): void {
    this.#reserve(count);
    this.#slab.copyWithin(this.#start + at + count, this.#start + at, this.#end);
    this.#end += count;
  }

  overwrite(at: number, byte: number): void {
    this.#slab[this.#start + at] = byte;
  }

  /** Ends the piece. Its bytes stay as they are, whatever is written later. */
  take(): Uint8Array {
    const piece = this.#slab.subarray(this.#start, this.#end);
    this.#start = this.#end;
    return piece;
  }

  #copyAscii(text: string): boolean {
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code > 0x7f) return false;
      this.#slab[this.#end + at] = code;
    }
    return true;
  }

  #reserve(count: number): void {
    if (this.#end + count <= this.#slab.length) return;
    const piece = this.#slab.subarray(this.#start, this.#end);
    const usual = Math.min(LARGEST_SLAB, FIRST_SLAB + 2 * this.#slab.length);
    this.#slab = new Uint8Array(piece.length + count + Math.max(usual, piece.length >> 2));
    this.#slab.set(piece);
    this.#start = 0;
    this.#end = piece.length;
  }
}
