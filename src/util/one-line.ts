const LINE_BREAKING = /[\p{Cc}\u2028\u2029]/gu;

/** A name from an artifact or a report must not be able to add a line to a trace. */
export function oneLine(text: string): string {
  return text.replace(LINE_BREAKING, ' ').toWellFormed();
}
