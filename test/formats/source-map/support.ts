import { originalFrames } from '../../../src/formats/source-map.ts';
import { library, storeWith } from '../../support/library.ts';

/** Compiles a map (an object, text or bytes), and looks up 0-based positions in it. */
export async function openMap(map, { bundle, sourceContext } = {}) {
  const content = typeof map === 'string' || map instanceof Uint8Array ? map : JSON.stringify(map);
  const store = await storeWith({ 'app.js.map': content, ...(bundle && { 'app.js': bundle }) });
  const companion = bundle && { key: 'app.js', info: await store.head('app.js') };
  const index = await library(store).open('source-map', 'app.js.map', { companion, sourceContext });
  const framesAt = async (line, column, contextLines = 0) =>
    (await originalFrames(index, [{ line, column }], contextLines))[0];
  return { index, framesAt, at: async (...query) => (await framesAt(...query))[0] };
}

const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

export function unsignedVlq(value) {
  return value < 32 ? DIGITS[value] : DIGITS[(value % 32) + 32] + unsignedVlq(Math.floor(value / 32));
}

export const vlq = (value) => unsignedVlq(value < 0 ? -value * 2 + 1 : value * 2);

/** Encodes lines of absolute segments in the order given, sorted or not. */
export function encodeMappings(lines) {
  const totals = [0, 0, 0, 0, 0];
  const step = (value, field) => {
    const encoded = vlq(value - totals[field]);
    totals[field] = value;
    return encoded;
  };
  const encodeLine = (segments) => {
    totals[0] = 0;
    return segments.map((segment) => segment.map(step).join('')).join(',');
  };
  return lines.map(encodeLine).join(';');
}

/** What `@jridgewell/trace-mapping` would answer, given a frame of ours. */
export function asTraced(frame) {
  if (!frame) return { source: null, line: null, column: null, name: null };
  return { source: frame.source ?? '', line: frame.line, column: frame.column - 1, name: frame.token ?? null };
}

/** Past this size JavaScript is scanned rather than parsed. */
export const padded = (source) => `${source}\n/*${' '.repeat(600_000)}*/`;

/** The frames at 0-based `[line, column]` positions of one source, through a map that leads to each. */
export async function framesInSource(url, source, positions, fields = {}) {
  const mappings = encodeMappings([positions.map(([line, column], n) => [n, 0, line, column])]);
  const { index } = await openMap({ version: 3, sources: [url], sourcesContent: [source], mappings, ...fields });
  const queries = positions.map((_, column) => ({ line: 0, column }));
  return (await originalFrames(index, queries, 0)).map(([frame]) => frame);
}

/** The 0-based `[line, column]` of each match. */
export function positionsOf(source, pattern) {
  const lines = source.split(/\r\n|[\n\r\u2028\u2029]/);
  return lines.flatMap((text, line) => [...text.matchAll(pattern)].map(({ index }) => [line, index]));
}
