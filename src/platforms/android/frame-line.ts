import { type JavaFrame, NO_LINE, type RetracedFrame } from '../../formats/proguard.ts';

/** A line that holds a frame: `<lead><at>class.method<gap>(file<lineText>)<tail>`. */
export interface FrameLine extends JavaFrame {
  /** Indentation, and whatever a logger put first. */
  readonly lead: string;
  /** The word `at`, which an ANR's frames lack, then any class loader and module. */
  readonly at: string;
  readonly gap: string;
  readonly lineText: string;
  readonly tail: string;
}

export const MAX_LINE_NUMBER = 2 ** 31 - 1;

// As in retrace, a name is whatever the JVM allows, since obfuscators use all of it.
const CALL = String.raw`([^\t-\r [\];:()<>]+(?:<init>|<clinit>)?)([ \t]*)\(`;
const CALL_AFTER_AT = new RegExp(String.raw`\b(at[ \t]+)${CALL}`);
const BARE_CALL = new RegExp(String.raw`^\s*()${CALL}`);

const JVM_FILE = /^(?:Native Method|Unknown Source|SourceFile)$|\.(?:java|kt)$|^r8-map-id-/;
const SCRIPT_FILE = /[^:]:\d+$|\.[cm]?[jt]sx?$|^native$|^<anonymous>$|wasm-function\[/;
/** Engines put a blank before the bracket. Without one, it takes a script's name, a line and a column. */
const SCRIPT_POSITION = /(?:\.[cm]?[jt]sx?|bundle):\d+$|:\/\//;

/** The bracket that ends the frame. Blanks may follow it, and Logback's `~[app.jar:1.0]`. */
function closingBracket(line: string): number {
  let frame = line.trimEnd();
  if (frame.endsWith(']')) {
    const packaging = frame.lastIndexOf('~[');
    frame = frame.slice(0, Math.max(0, packaging === -1 ? frame.lastIndexOf('[') : packaging)).trimEnd();
  }
  return frame.endsWith(')') ? frame.length - 1 : -1;
}

/** A file name may hold colons itself, so the line number is only what digits follow the last. */
function endOfFile(source: string): number {
  const colon = source.lastIndexOf(':');
  return colon !== -1 && /^\d+$/.test(source.slice(colon + 1)) ? colon : source.length;
}

function parse(line: string, pattern: RegExp): FrameLine | undefined {
  const close = closingBracket(line);
  const match = close === -1 ? null : pattern.exec(line);
  if (!match) return undefined;
  const { 0: whole, 1: at = '', 2: name = '', 3: gap = '' } = match;
  const sourceStart = match.index + whole.length;
  const dot = name.lastIndexOf('.');
  const classStart = name.lastIndexOf('/') + 1;
  if (dot <= classStart || dot === name.length - 1 || close < sourceStart) return undefined;

  const source = line.slice(sourceStart, close);
  const fileEnd = endOfFile(source);
  const number = fileEnd < source.length ? Number(source.slice(fileEnd + 1)) : NO_LINE;
  return {
    className: name.slice(classStart, dot),
    method: name.slice(dot + 1),
    file: source.slice(0, fileEnd),
    line: number > MAX_LINE_NUMBER ? NO_LINE : number,
    lead: line.slice(0, sourceStart - 1 - gap.length - name.length - at.length),
    at: at + name.slice(0, classStart),
    gap,
    lineText: source.slice(fileEnd),
    tail: line.slice(close + 1),
  };
}

/** `at a.b.c(SourceFile:3)`, after any prefix. A JavaScript engine's frames can look the same. */
export function parseFrameLine(line: string): FrameLine | undefined {
  return parse(line, CALL_AFTER_AT);
}

/** `a.b.c(SourceFile:3)` alone, as in an ANR's stack. */
export function parseBareFrameLine(line: string): FrameLine | undefined {
  const frame = parse(line, BARE_CALL);
  return frame?.gap === '' && hasJvmSource(frame) ? frame : undefined;
}

export function hasScriptSource({ file, gap }: FrameLine): boolean {
  return (gap === '' ? SCRIPT_POSITION : SCRIPT_FILE).test(file);
}

/** Its brackets hold what only a JVM would put there. */
export function hasJvmSource(frame: FrameLine): boolean {
  return (frame.lineText !== '' || JVM_FILE.test(frame.file)) && !hasScriptSource(frame);
}

function position({ file, line }: JavaFrame, otherwise: string): string {
  if (line > 0) return `${file}:${line}`;
  return line === NO_LINE ? file + otherwise : file;
}

/** As `StackTraceElement.toString` gives it. */
export function frameText(frame: JavaFrame): string {
  return `${frame.className}.${frame.method}(${position(frame, '')})`;
}

function marker(frame: RetracedFrame): string {
  return frame.alternative ? '<OR> ' : '';
}

/** One line a frame, each with the surroundings of the line that they replace. */
export function renderLike({ lead, at, gap, lineText, tail }: FrameLine, frames: readonly RetracedFrame[]): string[] {
  return frames.map((frame) => {
    const call = `${frame.className}.${frame.method}${gap}(${position(frame, lineText)})`;
    return lead + marker(frame) + at + call + tail;
  });
}

/** One line a frame, as `printStackTrace` and Honeycomb's processor write them. */
export function renderPlain(frames: readonly RetracedFrame[]): string[] {
  return frames.map((frame) => `\t${marker(frame)}at ${frameText(frame)}`);
}
