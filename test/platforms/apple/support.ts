import { buildDsym, slicesOf } from '../../support/native.ts';
import { callsIn, expectedFrames, SOURCES } from '../native/support.ts';

export const LOAD_ADDRESS = 0x104a00000;
export const OTHER_UUID = '11111111-2222-3333-4444-555555555555';
export const CRASH_KEY = 'metrickit.diagnostic.crash.exception.stacktrace_json';
export const HANG_KEY = 'metrickit.diagnostic.hang.exception.stacktrace_json';

/** A real executable, with its three calls as offsets: inside two inlined functions, a function's last instruction, and a plain one. */
export function buildApp(folder, options = {}) {
  const name = options.name ?? 'My App';
  const dsym = buildDsym(folder, { name, sources: SOURCES, executable: true, ...options });
  const [{ textAddress }] = slicesOf(dsym.path);
  const [inlined, last, plain] = callsIn(dsym.binary).map(({ address, returnAddress }) => ({
    at: address - textAddress,
    returnsTo: returnAddress - textAddress,
  }));
  const framesAt = (...offsets) =>
    expectedFrames(
      dsym.path,
      offsets.map((offset) => offset + textAddress),
    );
  const resource = { 'app.bundle.executable': name, 'app.debug.build_uuid': dsym.uuid };
  return { ...dsym, name, textAddress, inlined, last, plain, framesAt, resource, files: { [dsym.key]: dsym.bytes } };
}

/** A line as `callStackSymbols` pads it. */
export function textLine(number, image, offset, rest = `${image} + ${offset}`) {
  const address = (LOAD_ADDRESS + offset).toString(16).padStart(16, '0');
  return `${String(number).padEnd(4)}${image.padEnd(35)} 0x${address} ${rest}`;
}

export function node({ name, uuid }, offset, more = {}) {
  return {
    binaryName: name,
    binaryUUID: uuid,
    offsetIntoBinaryTextSegment: offset,
    address: LOAD_ADDRESS + offset,
    sampleCount: 1,
    ...more,
  };
}

/** Nests nodes, the first outermost in the JSON. */
export const chain = (...nodes) => nodes.reduceRight((inner, outer) => ({ ...outer, subFrames: [inner] }));

export const tree = (...roots) => ({
  callStackPerThread: true,
  callStacks: roots.map((root, at) => ({ threadAttributed: at === 0, callStackRootFrames: [root].flat() })),
});
