import fc from 'fast-check';
import { expect, test } from 'vitest';
import { memoryStore } from '../../src/index.ts';
import { BUCKET, metricKitTree, SAMPLES } from '../cli/samples.ts';
import { library, storeWith } from '../support/library.ts';

const STACK = 'exception.stacktrace';
const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 300) };

const TRACES = {
  ...Object.fromEntries(Object.entries(SAMPLES).map(([platform, { attributes }]) => [platform, attributes])),
  MetricKit: { [STACK]: JSON.stringify(metricKitTree()) },
  NDK: {
    [STACK]: '#01 pc 00000000000104f4  /data/app/libshop.so (offset 0x4000) (pay+36) (BuildId: 3f9c0a1b2c3d4e5f)',
  },
  Flutter: {
    [STACK]: `build_id: '4cd1cefa021a0ba4c0420f90c6fffb3a'
isolate_instructions: 7fba7f970000, vm_instructions: 0
    #00 abs 00007fba7fa5225e virt 000000000026625e _kDartIsolateSnapshotInstructions+0xe225e
<asynchronous suspension>`,
  },
};

const insertion = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 4 }),
  fc.constantFrom('\n', '\r\n', ':', '(', ')', '@', ' at ', '+', '-1', '0x', '9'.repeat(30), '{', ']', '"', '../', '%'),
);
const damage = fc.array(fc.tuple(fc.nat(), fc.nat(12), insertion), { minLength: 1, maxLength: 6 });

function damaged(text, edits) {
  return edits.reduce((current, [place, removed, inserted]) => {
    const at = place % (current.length + 1);
    return current.slice(0, at) + inserted + current.slice(at + removed);
  }, text);
}

test.each(Object.entries(TRACES))('a damaged %s trace causes no fault, and is never lost', async (name, attributes) => {
  const faults = [];
  const observer = { fault: (error) => faults.push(error) };
  const [stocked, empty] = [await storeWith(BUCKET), memoryStore()].map((store) => library(store, { observer }));
  const property = fc.asyncProperty(damage, async (edits) => {
    const sent = { ...attributes, [STACK]: damaged(attributes[STACK], edits) };
    const once = (await stocked.symbolicate(sent)).attributes;
    expect(once[`${STACK}.original`] ?? once[STACK]).toBe(sent[STACK]);
    expect((await stocked.symbolicate(once)).attributes).toEqual(once);
    // MetricKit's JSON becomes text even without a dSYM.
    if (name !== 'MetricKit') expect((await empty.symbolicate(sent)).attributes[STACK]).toBe(sent[STACK]);
    expect(faults).toEqual([]);
  });
  await fc.assert(property, RUNS);
});
