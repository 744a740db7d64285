const LINE_BREAKING = /[\p{Cc}\u2028\u2029]/gu;
const NOT_PLAIN_ASCII = /[^ -~]/;

/** A name from an artifact or a report must not be able to add a line to a trace. */
export function oneLine(text: string): string {
  return NOT_PLAIN_ASCII.test(text) ? text.replace(LINE_BREAKING, ' ').toWellFormed() : text;
}
