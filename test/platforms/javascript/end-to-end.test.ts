import { runInNewContext } from 'node:vm';
import { OTLPLogExporter as JsonLogs } from '@opentelemetry/exporter-logs-otlp-http';
import { OTLPLogExporter as ProtobufLogs } from '@opentelemetry/exporter-logs-otlp-proto';
import { OTLPTraceExporter as JsonTraces } from '@opentelemetry/exporter-trace-otlp-http';
import { OTLPTraceExporter as ProtobufTraces } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import { BasicTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startWorker } from '../../support/worker.ts';
import { BUNDLE, FAILED, FRAMES, MAP, mapWith, NAME, REASON, STACK, URL } from './support.ts';

/** Runs the bundle, and calls at once what it would schedule. */
function throwFromBundle() {
  const page = { Promise: { resolve: () => Object.fromEntries([['then', (callback) => callback()]]) } };
  try {
    runInNewContext(`Error.stackTraceLimit = ${FRAMES.length}`, page);
    runInNewContext(BUNDLE, page, { filename: URL, displayErrors: false });
  } catch (error) {
    return error;
  }
}

const error = throwFromBundle();
const SENT = { 'exception.type': error.name, 'exception.message': error.message, [STACK]: error.stack };
const READABLE = [`TypeError: ${error.message}`, ...FRAMES.map(({ name, place }) => `    at ${name} (${place})`)].join(
  '\n',
);

let worker: Awaited<ReturnType<typeof startWorker>>;
beforeAll(async () => {
  const files = {
    [`good/${NAME}`]: BUNDLE,
    [`good/${NAME}.map`]: MAP,
    [`corrupt/${NAME}.map`]: MAP.slice(0, MAP.length / 2),
  };
  worker = await startWorker({ files, config: { processors: { source_map_symbolicator: { timeout: 120 } } } });
});
afterAll(() => worker.close());

const buildOf = (id) => ({ 'app.debug.source_map_uuid': id });
const exporterFor = (Exporter, signal) => new Exporter({ url: `${worker.url}/v1/${signal}`, timeoutMillis: 120_000 });

function sendSpan(Exporter, resource) {
  const spanProcessors = [new SimpleSpanProcessor(exporterFor(Exporter, 'traces'))];
  const provider = new BasicTracerProvider({ resource, spanProcessors });
  const span = provider.getTracer('shop').startSpan('checkout');
  span.recordException(error);
  span.end();
  return provider.shutdown();
}

function sendLog(Exporter, resource) {
  const processors = [new SimpleLogRecordProcessor({ exporter: exporterFor(Exporter, 'logs') })];
  const provider = new LoggerProvider({ resource, processors });
  provider.getLogger('shop').emit({ eventName: 'exception', attributes: SENT });
  return provider.shutdown();
}

describe.each([
  ['traces', 'protobuf', sendSpan, ProtobufTraces],
  ['traces', 'json', sendSpan, JsonTraces],
  ['logs', 'protobuf', sendLog, ProtobufLogs],
  ['logs', 'json', sendLog, JsonLogs],
])("OpenTelemetry's exporter of %s in %s", (signal, encoding, send, Exporter) => {
  async function delivered(build) {
    worker.upstream.reset();
    await send(Exporter, resourceFromAttributes(buildOf(build)));
    await expect.poll(() => worker.upstream.requests, { timeout: 60_000 }).toMatchObject([{ signal, encoding }]);
    return worker.upstream.records().find((record) => STACK in record);
  }

  it('delivers a readable error upstream', async () => {
    expect(await delivered('good')).toMatchObject({
      ...SENT,
      [STACK]: READABLE,
      [`${STACK}.original`]: error.stack,
      [FAILED]: false,
    });
  });

  it.each(['missing', 'corrupt'])('delivers it intact, with the reason, when the map is %s', async (build) => {
    const record = await delivered(build);
    expect(record).toMatchObject({
      ...SENT,
      [FAILED]: true,
      [REASON]: expect.stringContaining(`${build}/${NAME}.map`),
    });
    expect(record[REASON]).toContain(`is ${build}`);
  });
});

it.each([
  ['bundle-first', [0, 1]],
  ['map-first', [1, 0]],
])('ends up the same when uploaded %s, with errors arriving in between', async (build, order) => {
  // Without its sources, the map needs the bundle to name functions.
  const files = [
    [NAME, BUNDLE],
    [`${NAME}.map`, mapWith({ sourcesContent: undefined })],
  ];
  let stack = '';
  for (const [name, content] of order.map((index) => files[index])) {
    expect((await worker.upload(`${build}/${name}`, content)).ok).toBe(true);
    stack = (await worker.symbolicate({ ...SENT, ...buildOf(build) })).attributes[STACK];
  }
  expect(stack).toBe(READABLE);
});

it.each(['protobuf', 'json'])('symbolicates twice as it does once, in %s', async (encoding) => {
  const S = 'exception.structured_stacktrace';
  const arrays = {
    [`${S}.functions`]: ['p'],
    [`${S}.urls`]: [URL],
    [`${S}.lines`]: [1],
    [`${S}.columns`]: [FRAMES[0].at],
  };
  const options = { encoding, resource: buildOf('good') };
  const once = await worker.symbolicateRecords([{ ...SENT, ...arrays }, arrays], options);
  expect(once).toMatchObject([
    { [STACK]: READABLE },
    { [`${S}.urls`]: [FRAMES[0].file], [`${S}.urls.original`]: [URL] },
  ]);
  expect(await worker.symbolicateRecords(once, options)).toEqual(once);
});
