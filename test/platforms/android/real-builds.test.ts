import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compileSample, R8_JAR, runSample, SAMPLE, shrinkWithProguard, shrinkWithR8 } from '../../support/jvm.ts';
import { findTool, scratchFolder } from '../../support/tools.ts';
import { requestOf, startWorker } from '../../support/worker.ts';
import { ERROR, FAILED, STACK, structured, UUID } from './support.ts';

let worker;
beforeAll(async () => {
  worker = await startWorker({ config: { processors: { proguard_symbolicator: { timeout: 120 } } } });
});
afterAll(() => worker.close());

const sampleFile = (name) => readFileSync(join(SAMPLE, name), 'utf8');
const typeOf = (stacktrace) => stacktrace.slice(0, stacktrace.indexOf(':'));

/** Spells out a cause's `... 2 more`, since inlining changes which frames it has in common with the outer stack. */
function inFull(stacktrace) {
  const outer = stacktrace.slice(0, stacktrace.indexOf('Caused by')).match(/\tat .*/g);
  return stacktrace.replace(/\t\.\.\. (\d+) more/, (_, count) => outer.slice(-count).join('\n'));
}

async function forwarded(signal, attributes, resource) {
  const response = await worker.export(signal, requestOf(signal, [attributes], resource));
  expect(response.status).toBe(200);
  return worker.upstream.records().at(-1);
}

test('the sample that R8 built retraces to the unobfuscated run', async () => {
  const { attributes } = JSON.parse(sampleFile('exception.json'));
  const key = `${attributes['app.debug.proguard_uuid']}.txt`;
  await worker.put(key, sampleFile(`artifacts/${key}`));
  const result = await worker.symbolicate(attributes);
  expect(inFull(result.attributes[STACK])).toBe(inFull(sampleFile('unobfuscated.txt')));
});

test('a corrupt mapping is refused with its line, and its traces pass with the reason', async () => {
  const response = await worker.upload(`${UUID}.txt`, 'p.A -> a:\n    void m() -> b\n    1:2:void n(');
  expect(response.status).toBe(422);
  expect(await response.text()).toContain('line 3');
  const record = await forwarded('logs', { [STACK]: '\tat a.b(SourceFile:1)' }, { 'app.debug.proguard_uuid': UUID });
  expect(record).toMatchObject({ [STACK]: '\tat a.b(SourceFile:1)', [ERROR]: expect.stringContaining('missing') });
});

const hasJdk = Boolean(findTool('javac'));
const hasProguard = Boolean(findTool('proguard'));
const BUILDS = [
  ['ProGuard', hasProguard, (folder, jar) => shrinkWithProguard(folder, jar, ['-dontwarn', '-dontoptimize'])],
  ['ProGuard-inlining', hasProguard, (folder, jar) => shrinkWithProguard(folder, jar, ['-dontwarn'])],
  ['R8', Boolean(R8_JAR), shrinkWithR8],
];

describe.skipIf(!hasJdk)('a program that crashes', () => {
  const folder = scratchFolder();
  let originalJar;
  let original;
  beforeAll(() => {
    originalJar = compileSample(folder);
    original = runSample(originalJar);
  });

  for (const [name, available, shrink] of BUILDS) {
    describe.skipIf(!available)(`built by ${name}`, () => {
      let crash;
      beforeAll(async () => {
        const { jar, mapping } = shrink(folder, originalJar);
        crash = runSample(jar);
        expect(crash.stacktrace).not.toContain('Cart');
        expect((await worker.upload(`${name}.txt`, mapping)).ok).toBe(true);
      });

      test("as Honeycomb's SDK logs it", async () => {
        const attributes = {
          [STACK]: crash.stacktrace,
          'exception.type': typeOf(crash.stacktrace),
          ...structured(crash.arrays),
        };
        const record = await forwarded('logs', attributes, {
          'app.debug.proguard_uuid': name,
          'telemetry.sdk.language': 'android',
        });
        expect(inFull(record[STACK])).toBe(inFull(original.stacktrace));
        expect(record).toMatchObject({
          'exception.type': typeOf(original.stacktrace),
          ...structured(original.arrays),
          [FAILED]: false,
        });
      });

      test.for(['logs', 'traces'])(
        "as OpenTelemetry's SDK sends it in %s, with a build id on the record",
        async (signal) => {
          const attributes = { [STACK]: crash.stacktrace, 'app.build_id': name };
          const record = await forwarded(signal, attributes, {
            'app.build_id': 'a later build',
            'telemetry.sdk.language': 'java',
          });
          expect(inFull(record[STACK])).toBe(inFull(original.stacktrace));
        },
      );

      test('as an ANR', async () => {
        const record = await forwarded('logs', { [STACK]: crash.bare }, { 'app.build_id': name });
        expect(record[STACK]).toBe(original.bare);
      });
    });
  }
});
