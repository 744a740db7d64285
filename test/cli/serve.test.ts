// biome-ignore-all lint/suspicious/noTemplateCurlyInString: this is the Collector's own syntax.
import { describe, expect, it, onTestFinished } from 'vitest';
import { listen, S3_KEYS, startFaultyS3 } from '../support/buckets.ts';
import { cli, filesIn, folderWith, startServe, writeFiles } from '../support/cli.ts';
import { scratchFolder } from '../support/tools.ts';
import { startUpstream } from '../support/upstream.ts';
import { clientOf, requestOf, TOKEN } from '../support/worker.ts';
import { android, apple, BUCKET, javascript, positionsIn, SAMPLES } from './samples.ts';
import { buildOf, smallApp } from './small-app.ts';

const scratch = scratchFolder();
const everySample = Object.values(SAMPLES);

async function serve(args, options) {
  const server = await startServe(args, options);
  onTestFinished(server.stop);
  return Object.assign(
    server,
    clientOf((path, init) => fetch(server.url + path, init)),
  );
}

describe('serve', () => {
  it('listens on loopback, keeps private routes shut, prints stacks, and ends cleanly', async () => {
    const server = await serve(['--dir', folderWith(scratch, BUCKET)]);
    expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect((await server.fetch('/v1/artifacts')).status).toBe(401);
    expect((await server.export('logs', requestOf('logs', [android.attributes]))).status).toBe(200);
    await expect.poll(() => server.output).toContain('Coupons.java:12');
    expect(await server.stop()).toBe(0);
  });

  it('takes uploads into its folder, and notices a folder that is rebuilt by them', async () => {
    const folder = folderWith(scratch);
    const env = { SYMBOLICATOR_TOKEN: TOKEN };
    const server = await serve(['--dir', folder], { env });
    for (const app of [smallApp(), smallApp({ release: 2, padding: 9 << 20 })]) {
      const args = ['upload', folderWith(scratch, buildOf(app)), '--to', server.url];
      expect((await cli(args, { env })).stdout).toContain('1 uploaded');
      expect((await server.symbolicate({ 'exception.stacktrace': app.trace })).attributes['exception.stacktrace']).toBe(
        app.expected,
      );
      expect((await cli(args, { env })).stdout).toContain('1 unchanged');
    }
    expect(Object.keys(filesIn(folder))).toEqual(['main.js', 'main.js.map', 'main.js.map.symidx']);
  });

  const COLLECTOR = `
receivers:
  otlp:
    protocols:
      http:
        endpoint: \${env:NOT_SET}:4318
processors:
  batch:
  symbolicator:
    source_map_store: s3_store
    s3_source_maps:
      bucket: \${env:BUCKET}
      region: us-east-1
      prefix: source-maps
  dsymprocessor:
    local_dsyms:
      path: ./dsyms
  proguard_symbolicator/android:
    proguard_store: file_store
    local_store:
      path: \${env:MAPPINGS:-mappings}
    timeout: 60
exporters:
  otlp:
    headers:
      x-honeycomb-team: \${env:HONEYCOMB_API_KEY}
service:
  pipelines:
    logs:
      receivers: [otlp]
      processors: [symbolicator, dsymprocessor, proguard_symbolicator/android, batch]
      exporters: [otlp]
`;

  it('runs a whole Collector file, whose stores `upload` and `symbolicate` use too', async () => {
    const [s3, upstream] = await Promise.all([startFaultyS3(), startUpstream()]);
    onTestFinished(() => Promise.all([s3.stop(), upstream.close()]));
    const cwd = folderWith(scratch, { 'collector.yaml': COLLECTOR });
    writeFiles(`${cwd}/build`, BUCKET);
    const env = {
      ...S3_KEYS,
      BUCKET: 'symbols',
      AWS_ENDPOINT_URL: s3.endpoint,
      OTEL_EXPORTER_OTLP_ENDPOINT: upstream.url,
    };
    const config = ['--config', 'collector.yaml'];

    expect(await cli(['upload', 'build', ...config], { cwd, env })).toMatchObject({ code: 0, stderr: '' });
    expect([...s3.objects.keys()]).toContain(`source-maps/${javascript.key}`);
    expect(Object.keys(filesIn(cwd))).toEqual(
      expect.arrayContaining([`dsyms/${apple.key}`, `mappings/${android.key}`]),
    );

    const server = await serve(config, { cwd, env });
    const request = requestOf(
      'logs',
      everySample.map(({ attributes }) => attributes),
    );
    expect((await server.export('logs', request)).status).toBe(200);
    const positions = everySample.map((sample) => sample.positions);
    expect(upstream.records().map((record) => positionsIn(record['exception.stacktrace']))).toEqual(positions);
    expect(server.output).not.toContain('warning');

    const { stdout } = await cli(['symbolicate', ...config], { cwd, env, input: JSON.stringify(request) });
    expect(positionsIn(stdout)).toEqual(positions.flat());
  });

  it.each([
    [[], {}, /--dir/],
    [['--dir', 'absent'], {}, /absent does not exist/],
    [['--config', 'typo.yaml'], {}, /did you mean "timeout"/],
    [['--dir', '.'], { OTEL_EXPORTER_OTLP_ENDPOINT: 'nowhere' }, /OTEL_EXPORTER_OTLP_ENDPOINT/],
  ])('does not start with %j and %j', async (args, env, message) => {
    const cwd = folderWith(scratch, { 'typo.yaml': 'processors:\n  symbolicator:\n    timeuot: 5' });
    expect(await cli(['serve', '--port', '0', ...args], { cwd, env })).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(message),
    });
  });

  it('says that its port is taken', async () => {
    const other = await listen();
    const result = await cli(['serve', '--dir', scratch, '--port', new URL(other.endpoint).port]).finally(other.stop);
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('change --port') });
  });
});
