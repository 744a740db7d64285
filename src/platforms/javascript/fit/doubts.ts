import type { Pointer } from './printed-names.ts';
import type { Spot } from './spots.ts';

/** For a frame that made a call, and for one that may be at a fault or an accessor. */
type Doubts = readonly [call: number, other: number];

export const IMPOSSIBLE = 12;
const NEVER: Doubts = [IMPOSSIBLE, IMPOSSIBLE];

/**
 * How much a spot speaks against the map: about the logarithm of how much likelier it is in a wrong one. These were
 * counted on the builds of `test/wrong-build`, then lowered until no trace of theirs was refused by its own map.
 */
const DOUBT: Record<Spot, { readonly name: Doubts; readonly bracket: Doubts; readonly bun?: Doubts }> = {
  inside: { name: NEVER, bracket: NEVER },
  method: { name: [-2.5, -2], bracket: NEVER },
  callee: { name: [-2.5, -2], bracket: [4, 1] },
  property: { name: [3, -1], bracket: NEVER, bun: [1, -1] },
  operand: { name: [3, 0], bracket: [4, 1], bun: [1, -1] },
  keyword: { name: [-2, -2], bracket: [0, -1] },
  "method's bracket": { name: NEVER, bracket: [-3, -2] },
  "callee's bracket": { name: [-1, -1], bracket: [-3, -2] },
  'other call': { name: [-2, -1], bracket: [-2.5, -1] },
  "path's dot": { name: NEVER, bracket: [3, -2] },
  access: { name: [4, 0], bracket: [3, -1] },
  operator: { name: [4, 0], bracket: [4, 1] },
  closer: { name: [6, 3], bracket: [5, 2], bun: [2, 0] },
  'closing bracket': { name: NEVER, bracket: [5, 2], bun: [2, 0] },
  joint: { name: NEVER, bracket: [5, 2], bun: [5, 2] },
  'past the line': { name: NEVER, bracket: NEVER },

  unknown: { name: [0, 0], bracket: [0, 0] },
  unmapped: { name: [2, 0], bracket: [2, 0] },
  'after the segments': { name: [5, 3], bracket: [4, 3] },
  'line without a call': { name: [2, 0], bracket: [2, 0] },
  "callee's start": { name: [-4, -2], bracket: [0, 2] },
  "callee's middle": { name: [2.5, 1.5], bracket: [0, 0.5], bun: [1, 1] },
  "callee's end": { name: [0, -1], bracket: [-4, -2] },
  "call's start": { name: [2, -1], bracket: [2, 0.5] },
  "call's middle": { name: [1.5, 2], bracket: [0, 0.5] },
  "call's end": { name: [-1, -1], bracket: [-3, -2] },
  "value's start": { name: [2, 0], bracket: [2.5, 0] },
  "value's middle": { name: [6, 2.5], bracket: [3.5, 1], bun: [2, 0] },
  "value's end": { name: [2.5, 0], bracket: [2, 0] },
  "segment's start": { name: [-1.5, -1], bracket: [1.5, 0] },
  "segment's middle": { name: [3, 1.5], bracket: [0, 1], bun: [2, 1] },
  "segment's end": { name: [1.5, 0], bracket: [-0.5, -1] },
  path: { name: [1, 0], bracket: [1, 0.5] },
  'path without a call': { name: [5, 1.5], bracket: [1, 0] },
  "method's name": { name: [-4, -2], bracket: [2, 0] },
  'past the method': { name: [5, 1.5], bracket: [2, 1] },

  instruction: { name: [-1, -1], bracket: [-1, -1] },
  'between instructions': { name: [6.5, 6.5], bracket: [6.5, 6.5] },
  'short instruction': { name: [4, 0], bracket: [4, 0] },
  'in an instruction': { name: [10, 10], bracket: [10, 10] },
  'after a short instruction': { name: [2, 2], bracket: [2, 2] },
};

/** Bun counts as V8 does where the table says nothing of it. */
export function doubtsAt(spot: Spot, pointer: Pointer): Doubts {
  const doubts = DOUBT[spot];
  return doubts[pointer] ?? doubts.name;
}
