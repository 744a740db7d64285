import type { OriginalFrame } from '../../../formats/source-map.ts';
import type { Location } from '../stack/location.ts';
import { isMadeUp, parseRuntimeName } from '../stack/names.ts';
import type { Forms } from '../stack/raw-frame.ts';

/** What the engine printed beside a position. */
export interface Printed {
  readonly name: string;
  /** The name of the frame just before, if this one ran it. */
  readonly previous: string | undefined;
  /** The name's last word, if a minifier made it up for this very function. */
  readonly minified: string | undefined;
  /** No frame of any script follows it. */
  readonly isLast: boolean;
}

/** Engines run these with no call in the code: accessors, conversions, iterators and a proxy's traps. */
const RUN_UNCALLED =
  /^[gs]et |[GS]etter$|Symbol\.|(?:^|[./])(?:valueOf|toString|next|return|get|set|has|ownKeys|deleteProperty|getOwnPropertyDescriptor|getPrototypeOf)$/;
/** A name's last word, without the marks by which bundlers tell namesakes apart. */
const LAST_WORD = /(?:^|[./ ])[_#]*([a-z]\w*?)(?:\$?\d+)?$/i;
const METHOD = /^[\w$]+\.[^/]+$/;
/** V8's `Type.method`, and Firefox's `outer/inner`. */
const QUALIFIED = /[\w$][./][\w$]/;
/** V8's `new Type`, `Type.<anonymous>` and `name [as alias]`, and Firefox's `outer/<`. */
const ENGINE_MARK = /^new |\.<| \[as |<$/;
/** Minifiers make up shorter names. */
export const MIN_READABLE = 4;
/** Engines name a module's export for where it is put. */
const EXPORT = /^(?:exports|default)$/;
const MAX_WORD = 100;
/** Bun runs only files. */
const WEB_URL = /^https?:/;

/** A bundler may give a class its earlier name back, in a way that the index does not record. */
function minifiedWord(printed: string): string | undefined {
  const { modifiers, name } = parseRuntimeName(printed);
  const word = name.slice(Math.max(name.lastIndexOf('.'), name.lastIndexOf('/')) + 1);
  return isMadeUp(word) && !modifiers.endsWith('new ') ? word : undefined;
}

export function printedAt(locations: readonly Location[], forms: Forms): (Printed | undefined)[] {
  const printed = new Map<Location, Printed>();
  for (const frames of forms) {
    // A wrapper may have taken the name of the function in it, whose frame comes first.
    const seen = new Set<string | undefined>();
    frames.forEach(({ location, name, callsPrevious }, at) => {
      const word = minifiedWord(name);
      const previous = callsPrevious ? frames[at - 1]?.name : undefined;
      const minified = seen.has(word) ? undefined : word;
      printed.set(location, { name, previous, minified, isLast: at === frames.length - 1 });
      seen.add(word);
    });
  }
  return locations.map((location) => printed.get(location));
}

/** `undefined` if a build tool may have made it up. */
export function readableWord(printed: string): string | undefined {
  const word = LAST_WORD.exec(parseRuntimeName(printed).name.slice(-MAX_WORD))?.[1];
  return word !== undefined && word.length >= MIN_READABLE && !EXPORT.test(word) ? word : undefined;
}

/** What a frame ran: a method or another function by a call, or anything at all, as a fault or an accessor. */
export type Ran = 'method' | 'function' | 'anything';

/** JavaScriptCore prints an accessor as a method, so the map is asked too. */
export function ranBy({ name, previous }: Printed, previousPlace: OriginalFrame | undefined, isV8: boolean): Ran {
  if (previous === undefined || parseRuntimeName(name).modifiers.startsWith('async')) return 'anything';
  const called = parseRuntimeName(previous).name;
  if (RUN_UNCALLED.test(called) || RUN_UNCALLED.test(previousPlace?.function ?? '')) return 'anything';
  // Only V8 prints the receiver. Firefox prints what the function was assigned to.
  return isV8 && METHOD.test(called) ? 'method' : 'function';
}

/** The name by which a frame called the one before, if that was printed. */
export function calledBy({ previous = '' }: Printed): string | undefined {
  return readableWord(parseRuntimeName(previous).alias ?? previous);
}

/**
 * Where an engine points at a call. V8 points at the callee's name, and so mostly does Firefox. JavaScriptCore points
 * at the bracket after it, and Bun moves that position back by a token.
 */
export type Pointer = 'name' | 'bracket' | 'bun';

/** Which ways the engine may point. Some SDKs print every engine's frames as V8 does, so only the names can tell. */
export function pointersOf(printed: readonly (Printed | undefined)[], url: string): Pointer[] {
  const names = [...new Set(printed.flatMap((each) => [each?.name ?? '', each?.previous ?? '']))];
  // One may be a `displayName`, which can be any text.
  if (names.filter((name) => QUALIFIED.test(name)).length > 1) return ['name'];
  const pointers: Pointer[] = names.some((name) => ENGINE_MARK.test(name)) ? ['name'] : ['name', 'bracket'];
  return WEB_URL.test(url) ? pointers : [...pointers, 'bun'];
}
