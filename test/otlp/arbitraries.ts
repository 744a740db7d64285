import fc from 'fast-check';

export const TRACE_KEY = 'exception.stacktrace';

const key = fc.oneof(
  fc.constantFrom(TRACE_KEY, TRACE_KEY, 'a', 'b', 'c', 'clé', 'exception.stacktracf', ''),
  fc.string({ maxLength: 140 }),
);
/** Lengths on both sides of 127 and 16,383, where a protobuf length takes another byte. */
const text = fc.oneof(
  { weight: 6, arbitrary: fc.string({ unit: 'binary', maxLength: 12 }) },
  { weight: 6, arbitrary: fc.nat(200).map((length) => '"\\\n'.padEnd(length, 'x')) },
  fc.integer({ min: 16_000, max: 16_400 }).map((length) => 'y'.repeat(length)),
);
const bytes = fc.uint8Array({ minLength: 1, maxLength: 16 }).map((value) => Buffer.from(value).toString('base64'));
const int64 = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String);
const time = fc.bigInt({ min: 1n, max: 2n ** 64n - 1n }).map(String);
const some = (item, maxLength = 3) => fc.array(item, { minLength: 1, maxLength });
const message = (fields) => fc.record({ ...fields, future: bytes }, { requiredKeys: [], noNullPrototype: true });

export const { anyValue, keyValue } = fc.letrec((tie) => ({
  anyValue: fc.oneof(
    { maxDepth: 3 },
    text.map((stringValue) => ({ stringValue })),
    fc.boolean().map((boolValue) => ({ boolValue })),
    fc.oneof(int64, fc.integer().map(String)).map((intValue) => ({ intValue })),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((double) => ({ doubleValue: double + 0 })),
    bytes.map((bytesValue) => ({ bytesValue })),
    fc.constant({}),
    some(tie('anyValue')).map((values) => ({ arrayValue: { values } })),
    fc
      .uniqueArray(tie('keyValue'), { minLength: 1, maxLength: 3, selector: (entry) => entry.key })
      .map((values) => ({ kvlistValue: { values } })),
  ),
  keyValue: fc.record({ key: key.map((name) => name || 'empty'), value: tie('anyValue') }, { noNullPrototype: true }),
}));

const attributes = some(
  fc.tuple(keyValue, message({})).map(([entry, unknown]) => ({ ...entry, ...unknown })),
  5,
);
const resource = message({ attributes });
const scope = message({ name: text, attributes });
const event = message({ timeUnixNano: time, name: text, attributes });
const span = message({
  traceId: bytes,
  startTimeUnixNano: time,
  attributes,
  events: some(event),
  links: some(fc.record({ attributes }, { noNullPrototype: true })),
  status: fc.constant({ code: 2, message: 'failed' }),
  flags: fc.constant(257),
});
const body = fc.oneof(
  anyValue,
  attributes.map((values) => ({ kvlistValue: { values } })),
);
const log = message({ timeUnixNano: time, severityNumber: fc.constant(17), body, attributes, eventName: text });

export const requests = {
  traces: message({
    resourceSpans: some(message({ resource, scopeSpans: some(message({ scope, spans: some(span) })) })),
  }),
  logs: message({
    resourceLogs: some(message({ resource, scopeLogs: some(message({ scope, logRecords: some(log) })) })),
  }),
};
