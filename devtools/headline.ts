import type { Frame } from '../src/platforms/platform.ts';

const MAX_LENGTH = 500;
/** A MetricKit report without its record's attributes is given the second. */
const UNNAMED = ['', 'Unknown Error'];

/** One line that names an exception: its type and message, else the top of its trace, else where it happened. */
export function headlineOf(
  attributes: Readonly<Record<string, unknown>>,
  trace: string,
  frames: readonly Frame[],
): string {
  const parts = [attributes['exception.type'], attributes['exception.message']];
  const named = parts.filter((part) => typeof part === 'string' && !UNNAMED.includes(part)).join(': ');
  const lines = (named || trace).slice(0, 20 * MAX_LENGTH).split('\n');
  // Tombstones and Flutter traces open with a row of asterisks.
  const first = lines.find((line) => /[\p{L}\p{N}]/u.test(line))?.trim();
  const startsWithFrame = !named && first !== undefined && frames[0] && showsFrame(first, frames[0]);
  if (first && !startsWithFrame) return first.slice(0, MAX_LENGTH);
  const top = frames.find((frame) => frame.resolved && !frame.library && frame.function);
  return top ? `Stack trace in ${top.function}`.slice(0, MAX_LENGTH) : 'Stack trace';
}

/** Whether a line of a symbolicated trace is this frame's. */
export function showsFrame(line: string, frame: Frame): boolean {
  if (frame.original && line.includes(frame.original)) return true;
  if (!frame.resolved) return false;
  const file = frame.file?.slice(frame.file.lastIndexOf('/') + 1);
  const mark = file && frame.line ? `${file}:${frame.line}` : (frame.function ?? file);
  return mark !== undefined && line.includes(mark);
}
