import { formatBytes, MIB } from '../src/util/bytes.ts';
import type { Chunks } from '../src/util/streams.ts';

/** What could move the cursor, retitle the window or reorder a line. */
const UNSAFE = /[^\P{Cc}\t\n]|[\u202a-\u202e\u2066-\u2069]/gu;
/** Work on a smaller file is over before anyone wonders. */
const LONG_WORK_BYTES = 8 * MIB;

const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

function terminalSafe(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(UNSAFE, escaped);
}

let showsProgress = false;

function write(stream: NodeJS.WriteStream, text: string): void {
  if (showsProgress) process.stderr.write('\r\x1b[K');
  showsProgress = false;
  stream.write(`${terminalSafe(text)}\n`);
}

/** Results go to standard output. */
export function print(text: string): void {
  write(process.stdout, text);
}

/** The escapes that `print` adds are JSON's own, so the value is unchanged. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}

/** Everything else goes to standard error. */
export function tell(text: string): void {
  write(process.stderr, text);
}

export function oneLine(text: string): string {
  return text.replace(/[\n\r]/g, escaped);
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Shows how far a large file has been read: live on a terminal, else a line for each quarter. */
export async function* withProgress(label: string, size: number, chunks: Chunks): AsyncGenerator<Uint8Array> {
  const { isTTY, columns } = process.stderr;
  const step = isTTY ? 1 : 25;
  let done = 0;
  let shown = -1;
  for await (const chunk of chunks) {
    const percent = step * Math.floor((100 * done) / size / step);
    if (size >= LONG_WORK_BYTES && percent > shown && percent < 100) {
      const line = oneLine(`${String(percent).padStart(2)}% of ${formatBytes(size)}: ${label}`);
      if (isTTY) process.stderr.write(`\r\x1b[K${terminalSafe(line).slice(0, (columns || 80) - 1)}`);
      else tell(line);
      showsProgress = isTTY;
      shown = percent;
    }
    done += chunk.length;
    yield chunk;
  }
}
