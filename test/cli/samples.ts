import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn } from '../support/cli.ts';
import { ROOT } from '../support/corpus.ts';

const POSITION = /\w+\.(?:ts|java|m|h):\d+/g;

/** The source files and lines that a trace names, in order. */
export const positionsIn = (text) => text.match(POSITION) ?? [];

function sample(platform, reference) {
  const folder = join(ROOT, 'fixtures/samples', platform);
  const { attributes } = JSON.parse(readFileSync(join(folder, 'exception.json'), 'utf8'));
  const files = filesIn(join(folder, 'artifacts'));
  const [key, content] = Object.entries(files).at(-1);
  const expected = readFileSync(join(folder, reference), 'utf8');
  return {
    files,
    key,
    content,
    attributes,
    trace: attributes['exception.stacktrace'],
    expected,
    positions: positionsIn(expected),
  };
}

export const javascript = sample('javascript', 'unminified.txt');
export const android = sample('android', 'unobfuscated.txt');
// The JVM folds this frame into the cause's `... 2 more`. R8 inlined the frame above into it, so retracing shows it.
android.positions.push('CheckoutScreen.java:14');
export const apple = sample('apple', 'llvm-symbolizer.txt');
export const SAMPLES = { javascript, android, apple };

/** All three, in Honeycomb's layout. */
export const BUCKET = { ...javascript.files, ...android.files, ...apple.files };

/** The Apple sample's crash, as MetricKit reports one. */
export function metricKitTree() {
  const binaryUUID = apple.attributes['app.debug.build_uuid'];
  const offsets = [...apple.trace.matchAll(/Shop \+ (\d+)/g)].map(([, offset]) => Number(offset));
  const frames = offsets.map((offset) => ({ binaryName: 'Shop', binaryUUID, offsetIntoBinaryTextSegment: offset }));
  // The innermost frame of a crash is not a return address, so the system's goes first.
  frames.unshift({
    binaryName: 'libobjc.A.dylib',
    binaryUUID: '11111111-2222-3333-4444-555555555555',
    offsetIntoBinaryTextSegment: 64,
  });
  const callStackRootFrames = frames.reduceRight((subFrames, frame) => [{ ...frame, subFrames }], []);
  return { callStackPerThread: true, callStacks: [{ threadAttributed: true, callStackRootFrames }] };
}
