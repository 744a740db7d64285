const MAX_LENGTH = 500;

/** One line that names an exception: its type and message, else the start of its trace. */
export function headlineOf(attributes: Readonly<Record<string, unknown>>, trace: string): string {
  const parts = [attributes['exception.type'], attributes['exception.message']];
  const named = parts.filter((part) => typeof part === 'string' && part !== '').join(': ');
  const lines = (named || trace).slice(0, 20 * MAX_LENGTH).split('\n');
  // Tombstones and Flutter traces open with a row of asterisks.
  const first = lines.find((line) => /[\p{L}\p{N}]/u.test(line));
  return first?.trim().slice(0, MAX_LENGTH) ?? 'Exception';
}
