import type { Image } from '../../formats/dwarf.ts';
import { type DartLine, ISOLATE_SECTION, TEXT_SECTION } from './parse.ts';

/** The section that starts closest below the frame's address, by the header. */
function sectionByHeader({ header, unit, absolute }: DartLine): DartLine['section'] {
  const below = [...(header.units.get(unit)?.sections ?? [])]
    .filter(([, start]) => start > 0n && start <= absolute)
    .map(([symbol, start]) => ({ symbol, offset: Number(absolute - start) }));
  return below.sort((a, b) => a.offset - b.offset)[0];
}

/**
 * A frame's address in the debug file. An offset into a section holds however the app was linked;
 * `virt` holds only where Dart wrote the app's binary itself, so it comes last.
 */
export function addressOf(line: DartLine, { anchors }: Image): number | undefined {
  const section = line.section ?? sectionByHeader(line);
  if (!section) return line.virtual;
  const start = anchors[section.symbol] ?? (section.symbol === ISOLATE_SECTION ? anchors[TEXT_SECTION] : undefined);
  return start === undefined ? line.virtual : start + section.offset;
}
