import type { OriginalFrames } from '../../../formats/source-map.ts';
import type { RawFrame } from '../stack/raw-frame.ts';
import { MIN_READABLE, type Printed, readableWord } from './printed-names.ts';

/** This many names that fit show that they are an engine's, and not the placeholders of a tool or a person. */
const MIN_CONFIRMED = 2;

function differs(printed: string, [place]: OriginalFrames): boolean {
  const name = place?.minifiedAs;
  return name !== undefined && printed !== '' && !printed.endsWith(name) && !printed.includes(`${name} [as `);
}

/** A quick look for a name that differs from the script's, among enough that may fit. */
export function mayBeRenamed(
  frames: readonly { readonly frame: RawFrame }[],
  found: readonly OriginalFrames[],
): boolean {
  const nameAt = (at: number) => frames[at]?.frame.name ?? '';
  if (!found.some((places, at) => differs(nameAt(at), places))) return false;
  const fitting = new Set<string>();
  found.forEach((places, at) => {
    const name = nameAt(at);
    const isReadable = name.length - name.lastIndexOf('.') > MIN_READABLE;
    if ((isReadable || places[0]?.minifiedAs) && !differs(name, places)) fitting.add(name);
  });
  return fitting.size >= MIN_CONFIRMED;
}

/** What a frame's printed name differs from. */
export type Misnamed = 'script' | 'map';

/**
 * What each printed name differs from. A compiler's helpers differ in the right map too, but either share a name, as
 * Babel's methods do, or all fall in one function. So each name on either side may differ from the map's once.
 */
export function misnamings(
  printed: readonly (Printed | undefined)[],
  found: readonly OriginalFrames[],
): (Misnamed | undefined)[] {
  const [words, functions, confirmed] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const misnamed = printed.map((each, at): Misnamed | undefined => {
    const inScript = found[at]?.[0]?.minifiedAs;
    if (each?.minified && inScript) {
      if (each.minified !== inScript) return 'script';
      confirmed.add(inScript);
    }
    // Where the map records inlining, the engine names the outermost function.
    const [word, resolved] = [readableWord(each?.name ?? ''), found[at]?.at(-1)?.function];
    if (!word || !resolved) return undefined;
    // V8 infers a name for an anonymous function from what is assigned near it.
    const fits = resolved.includes(word);
    if (fits) confirmed.add(word);
    if (fits || words.has(word) || functions.has(resolved)) return undefined;
    words.add(word);
    functions.add(resolved);
    return 'map';
  });
  return confirmed.size >= MIN_CONFIRMED ? misnamed : misnamed.map((each) => (each === 'script' ? undefined : each));
}
