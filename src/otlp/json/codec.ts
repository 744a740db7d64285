import type { Value } from '../../attributes.ts';
import type { ExceptionSignal } from '../format.ts';
import {
  applySplices,
  type Changes,
  type Codec,
  checkCount,
  type Entry,
  type Part,
  type Range,
  type Splice,
} from '../layout.ts';
import { type Names, utf8 } from '../names.ts';
import { Output } from '../output.ts';
import { ARRAY, Cursor, OBJECT } from './cursor.ts';
import { JsonScan } from './scan.ts';
import { keyValueJson, ValueReader, valueJson } from './values.ts';

const COMMA = utf8(',');
const OPEN = utf8('[');
const CLOSE = utf8(']');
const NEW_ATTRIBUTES = utf8(',"attributes":');

function arrayOf(items: readonly Uint8Array[]): Uint8Array[] {
  const pieces = [OPEN];
  for (const item of items) {
    if (pieces.length > 1) pieces.push(COMMA);
    pieces.push(item);
  }
  pieces.push(CLOSE);
  return pieces;
}

export class JsonCodec implements Codec {
  readonly #bytes: Uint8Array;
  readonly #output = new Output();

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  scan(signal: ExceptionSignal | undefined, keys: Names): Part[] {
    return new JsonScan(this.#bytes, keys).run(signal);
  }

  entries(part: Part): Entry[] {
    if (part.kind === 'resource' || part.kind === 'scope') return this.#list(part, part.kind, 'attributes');
    const attributes = this.#list(part, 'attributes');
    return part.kind === 'log' ? [...attributes, ...this.#list(part, 'body', 'kvlistValue', 'values')] : attributes;
  }

  value(entry: Entry): Value {
    return new ValueReader(new Cursor(this.#bytes, entry.start)).keyValue()[1];
  }

  renamed(entry: Entry, key: string): Uint8Array {
    return this.#withMember(entry, 'key', JSON.stringify(key));
  }

  withValue(entry: Entry, value: Value): Uint8Array {
    return this.#withMember(entry, 'value', valueJson(value));
  }

  newEntry(_record: Part, key: string, value: Value): Uint8Array {
    return this.#output.text(keyValueJson(key, value)).take();
  }

  /** An array that changes is joined anew from its items' own bytes, which keeps its commas right. */
  splices(record: Part, entries: readonly Entry[], { replaced, added }: Changes): Splice[] {
    const attributes = this.#member(record, 'attributes');
    const lists = new Map<number, Range>([...replaced.keys()].map(({ holder }) => [holder.start, holder]));
    if (attributes) lists.set(attributes.start, attributes);
    const splices = [...lists.values()].map(({ start, end }) => {
      const items = entries
        .filter(({ holder }) => holder.start === start)
        .flatMap((entry) => replaced.get(entry) ?? [this.#bytes.subarray(entry.start, entry.end)]);
      return {
        start,
        end,
        holder: record,
        pieces: arrayOf(start === attributes?.start ? [...items, ...added] : items),
      };
    });
    if (attributes || added.length === 0) return splices;
    const brace = record.end - 1;
    return [...splices, { start: brace, end: brace, holder: record, pieces: [NEW_ATTRIBUTES, ...arrayOf(added)] }];
  }

  assemble(splices: readonly Splice[]): Uint8Array {
    return applySplices(this.#bytes, splices);
  }

  /** Where an object's member has its value. Of two with one name the last counts, as in `JSON.parse`. */
  #member(object: Range, name: string): Range | undefined {
    const cursor = new Cursor(this.#bytes, object.start);
    let found: Range | undefined;
    for (let more = cursor.open(OBJECT); more; more = cursor.next(OBJECT)) {
      const isWanted = cursor.member() === name;
      cursor.peek();
      const start = cursor.at;
      cursor.skip();
      if (isWanted) found = { start, end: cursor.at };
    }
    return found;
  }

  #list(part: Part, ...path: string[]): Entry[] {
    const list = path.reduce<Range | undefined>((object, name) => object && this.#member(object, name), part);
    if (!list) return [];
    const holder: Part = { kind: 'map', parent: part, lengthAt: list.start, ...list };
    const cursor = new Cursor(this.#bytes, list.start);
    const entries: Entry[] = [];
    for (let items = cursor.open(ARRAY); items; items = cursor.next(ARRAY)) {
      cursor.peek();
      const start = cursor.at;
      let key = '';
      for (let more = cursor.open(OBJECT); more; more = cursor.next(OBJECT)) {
        if (cursor.member() === 'key') key = cursor.skipNull() ? '' : cursor.text();
        else cursor.skip();
      }
      checkCount('attributes', entries.push({ key, start, end: cursor.at, holder }));
    }
    return entries;
  }

  #withMember(entry: Entry, name: string, json: string): Uint8Array {
    const member = this.#member(entry, name);
    const { start, end } = member ?? { start: entry.end - 1, end: entry.end - 1 };
    return this.#output
      .bytes(this.#bytes.subarray(entry.start, start))
      .text(member ? json : `,"${name}":${json}`)
      .bytes(this.#bytes.subarray(end, entry.end))
      .take();
  }
}
