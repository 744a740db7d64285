import protobuf from 'protobufjs';

/** opentelemetry-proto's traces and logs, for a decoder that shares nothing with ours. */
const { root } = protobuf.parse(`
  syntax = "proto3";
  message AnyValue { oneof value { string string_value = 1; bool bool_value = 2; int64 int_value = 3;
    double double_value = 4; ArrayValue array_value = 5; KeyValueList kvlist_value = 6; bytes bytes_value = 7; } }
  message ArrayValue { repeated AnyValue values = 1; }
  message KeyValueList { repeated KeyValue values = 1; }
  message KeyValue { string key = 1; AnyValue value = 2; bytes future = 900; }
  message Resource { repeated KeyValue attributes = 1; uint32 dropped_attributes_count = 2; bytes future = 900; }
  message Scope { string name = 1; string version = 2; repeated KeyValue attributes = 3; bytes future = 900; }
  message Event { fixed64 time_unix_nano = 1; string name = 2; repeated KeyValue attributes = 3;
    uint32 dropped_attributes_count = 4; bytes future = 900; }
  message Link { bytes trace_id = 1; bytes span_id = 2; repeated KeyValue attributes = 4; }
  message SpanStatus { string message = 2; int32 code = 3; }
  message Span { bytes trace_id = 1; bytes span_id = 2; string trace_state = 3; bytes parent_span_id = 4;
    string name = 5; int32 kind = 6; fixed64 start_time_unix_nano = 7; fixed64 end_time_unix_nano = 8;
    repeated KeyValue attributes = 9; uint32 dropped_attributes_count = 10; repeated Event events = 11;
    repeated Link links = 13; SpanStatus status = 15; fixed32 flags = 16; bytes future = 900; }
  message LogRecord { fixed64 time_unix_nano = 1; int32 severity_number = 2; string severity_text = 3;
    AnyValue body = 5; repeated KeyValue attributes = 6; uint32 dropped_attributes_count = 7; fixed32 flags = 8;
    bytes trace_id = 9; bytes span_id = 10; fixed64 observed_time_unix_nano = 11; string event_name = 12;
    bytes future = 900; }
  message ScopeSpans { Scope scope = 1; repeated Span spans = 2; string schema_url = 3; bytes future = 900; }
  message ScopeLogs { Scope scope = 1; repeated LogRecord log_records = 2; string schema_url = 3; bytes future = 900; }
  message ResourceSpans { Resource resource = 1; repeated ScopeSpans scope_spans = 2; bytes future = 900; }
  message ResourceLogs { Resource resource = 1; repeated ScopeLogs scope_logs = 2; bytes future = 900; }
  message traces { repeated ResourceSpans resource_spans = 1; bytes future = 900; }
  message logs { repeated ResourceLogs resource_logs = 1; bytes future = 900; }
  message PartialSuccess { int64 rejected = 1; string error_message = 2; }
  message response { PartialSuccess partial_success = 1; }
  message status { int32 code = 1; string message = 2; }
`);

export const CONTENT_TYPES = { protobuf: 'application/x-protobuf', json: 'application/json' };
export const ENCODINGS = ['protobuf', 'json'];

/**
 * `type` is `traces`, `logs`, `response` or `status`, and `message` is shaped like OTLP's JSON.
 * Every message also has `future`, bytes in a field that OTLP has yet to define.
 */
export function encode(type, encoding, message) {
  if (encoding === 'json') return new TextEncoder().encode(JSON.stringify(message));
  const schema = root.lookupType(type);
  return new Uint8Array(schema.encode(schema.fromObject(message)).finish());
}

/** From protobuf, 64-bit numbers come as strings and bytes as base64. */
export function decode(type, encoding, bytes) {
  if (encoding === 'json') return JSON.parse(new TextDecoder().decode(bytes));
  const schema = root.lookupType(type);
  return schema.toObject(schema.decode(bytes), { longs: String, bytes: String });
}

export function anyValue(value) {
  if (value === null) return {};
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'bigint' || Number.isInteger(value)) return { intValue: String(value) };
  if (typeof value === 'number') return { doubleValue: value };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return { kvlistValue: { values: keyValues(value) } };
}

export const keyValues = (plain = {}) => Object.entries(plain).map(([key, value]) => ({ key, value: anyValue(value) }));

function plainValue({ stringValue, boolValue, intValue, doubleValue, bytesValue, arrayValue, kvlistValue } = {}) {
  if (arrayValue) return (arrayValue.values ?? []).map(plainValue);
  if (kvlistValue) return plainOf(kvlistValue.values);
  if (intValue !== undefined) return Number.isSafeInteger(Number(intValue)) ? Number(intValue) : BigInt(intValue);
  return stringValue ?? boolValue ?? doubleValue ?? bytesValue ?? null;
}

export const plainOf = (list = []) => Object.fromEntries(list.map(({ key, value }) => [key, plainValue(value)]));

/** A request with a log record, or a span, for each object of plain attributes. */
export function requestOf(signal, records, resource = {}) {
  const list = records.map((attributes) => ({ attributes: keyValues(attributes) }));
  const group = { resource: { attributes: keyValues(resource) } };
  if (signal === 'logs') return { resourceLogs: [{ ...group, scopeLogs: [{ logRecords: list }] }] };
  return { resourceSpans: [{ ...group, scopeSpans: [{ spans: list }] }] };
}

/** Every log record, span and span event of a request. */
export function recordsOf(request) {
  return (request.resourceLogs ?? request.resourceSpans ?? [])
    .flatMap((group) => group.scopeLogs ?? group.scopeSpans ?? [])
    .flatMap((group) => group.logRecords ?? group.spans ?? [])
    .flatMap((record) => [record, ...(record.events ?? [])]);
}

/** The plain attributes of every record. */
export const attributesOf = (request) => recordsOf(request).map((record) => plainOf(record.attributes));
