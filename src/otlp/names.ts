const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Below this length, building a string here is quicker than a call into the runtime. */
const SHORT = 48;

export function utf8(text: string): Uint8Array {
  return encoder.encode(text);
}

/** Bytes that are not UTF-8 become U+FFFD. */
export function textOf(bytes: Uint8Array, start: number, end: number): string {
  if (end - start > SHORT) return decoder.decode(bytes.subarray(start, end));
  const codes: number[] = [];
  for (let at = start; at < end; at++) {
    const byte = bytes[at] ?? 0;
    if (byte > 0x7f) return decoder.decode(bytes.subarray(start, end));
    codes.push(byte);
  }
  return String.fromCharCode(...codes);
}

/** Recognises a few names in a body without decoding it. */
export class Names {
  readonly #meanings = new Map<string, string>();
  readonly #byLength: { readonly bytes: Uint8Array; readonly name: string }[][] = [];

  constructor(names: readonly string[], spellingsOf: (name: string) => string[] = (name) => [name]) {
    for (const name of names) for (const spelling of spellingsOf(name)) this.#meanings.set(spelling, name);
    for (const [spelling, name] of this.#meanings) {
      const bytes = utf8(spelling);
      while (this.#byLength.length <= bytes.length) this.#byLength.push([]);
      this.#byLength[bytes.length]?.push({ bytes, name });
    }
  }

  find(body: Uint8Array, start: number, end: number): string | undefined {
    const length = end - start;
    if (length >= this.#byLength.length) return undefined;
    for (const { bytes, name } of this.#byLength[length] ?? []) {
      let same = 0;
      while (same < length && bytes[same] === body[start + same]) same++;
      if (same === length) return name;
    }
    return undefined;
  }

  findText(text: string): string | undefined {
    return this.#meanings.get(text);
  }
}
