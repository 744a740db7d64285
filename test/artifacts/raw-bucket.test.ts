import { afterAll, beforeAll, expect, test } from 'vitest';
import { BUCKET, positionsIn, SAMPLES } from '../cli/samples.ts';
import { S3_KEYS, startFaultyS3 } from '../support/buckets.ts';
import { startWorker } from '../support/worker.ts';

let s3;
let worker;

beforeAll(async () => {
  s3 = await startFaultyS3(Object.fromEntries(Object.entries(BUCKET).map(([key, content]) => [`app/${key}`, content])));
  s3.readOnly = true;
  const bucket = { bucket: s3.bucket, region: 'us-east-1', prefix: 'app', endpoint: s3.endpoint };
  const processors = {
    source_map_symbolicator: { timeout: 60, source_map_store: 's3_store', s3_source_maps: bucket },
    proguard_symbolicator: { timeout: 60, proguard_store: 's3_store', s3_store: bucket },
    dsym_symbolicator: { timeout: 60, dsym_store: 's3_store', s3_dsyms: bucket },
  };
  worker = await startWorker({ config: { processors }, vars: S3_KEYS });
});

afterAll(async () => {
  await worker?.close();
  await s3?.stop();
});

test("a read-only bucket of raw files in Honeycomb's layout serves all three platforms in one batch", async () => {
  const samples = Object.values(SAMPLES);
  const records = await worker.symbolicateRecords(samples.map(({ attributes }) => attributes));
  expect(records.map((record) => positionsIn(record['exception.stacktrace']))).toEqual(
    samples.map(({ positions }) => positions),
  );
});
