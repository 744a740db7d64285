import type { ResolvedLine } from '../native/text-trace.ts';
import { resolveTombstoneLines } from '../ndk/lines.ts';
import type { Resources } from '../platform.ts';
import type { TextLine } from './trace-text.ts';

export type NativeLines = ReadonlyMap<TextLine, ResolvedLine | undefined>;

/** A crash in native code lists tombstone frames beside the Java frames that led to it. */
export async function resolveNativeLines(lines: readonly TextLine[], resources: Resources): Promise<NativeLines> {
  const others = lines.filter((line) => !line.frame && !line.header);
  const resolved = await resolveTombstoneLines(
    others.map((line) => line.text),
    resources,
  );
  return new Map(others.map((line, index) => [line, resolved[index]]));
}
