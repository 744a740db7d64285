import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { OWN_TELEMETRY_KEY } from '../../src/otlp/batch.ts';
import { OTLP_LIMITS } from '../../src/otlp/format.ts';
import { Batch, encodingOfContentType, findExceptions, MalformedOtlp } from '../../src/otlp/index.ts';
import { attributesOf, decode, ENCODINGS, encode, keyValues, requestOf } from '../support/otlp.ts';
import { TRACE_KEY } from './arbitraries.ts';
import { edited, editingSession } from './edit.ts';

const JSON_LOGS = { encoding: 'json', signal: 'logs' };
const PROTOBUF_LOGS = { encoding: 'protobuf', signal: 'logs' };
const find = (body, format) => findExceptions(Buffer.from(body), format, [TRACE_KEY]);
const rewrite = () => ({ copy: new Map([['kept', TRACE_KEY]]), set: new Map([[TRACE_KEY, 'new']]) });
const editedText = async (json, edits = rewrite) =>
  Buffer.from(await edited(Buffer.from(json), JSON_LOGS, edits)).toString();

const TRACE = `{"key":"${TRACE_KEY}","value":{"stringValue":"old"}}`;
const REWRITTEN = `${TRACE.replace('old', 'new')},${TRACE.replace(TRACE_KEY, 'kept')}`;
const jsonLog = (record) => `{"resourceLogs":[{"scopeLogs":[{"logRecords":[${record}]}]}]}`;

/** A length-delimited field, written without the product's encoder. */
function field(number, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const length = [];
  for (let rest = content.length; rest > 0 || length.length === 0; rest >>= 7)
    length.push((rest & 127) | (rest > 127 ? 128 : 0));
  return Buffer.concat([Buffer.from([(number << 3) | 2, ...length]), content]);
}
const pair = (key, text) => Buffer.concat([field(1, key), field(2, field(1, text))]);
const protobufLog = (...fields) => field(1, field(2, field(2, ...fields)));

function outcomeOf(work) {
  try {
    return work();
  } catch (error) {
    return error;
  }
}

describe('JSON', () => {
  it('keeps every digit of 64-bit numbers, and every other byte', async () => {
    const property = fc.asyncProperty(fc.bigInt({ min: 2n ** 53n, max: 2n ** 63n - 1n }), async (big) => {
      const others = `{"key":"n","value":{"intValue":-${big}}},{"key":"d","value":{"doubleValue":1.10E+400}}`;
      const record = (trace) => `{ "timeUnixNano" : ${big},\r\n"attributes":[${others},${trace}],"new":[${big}.0]}`;
      expect(await editedText(jsonLog(record(TRACE)))).toBe(jsonLog(record(REWRITTEN)));
      expect(find(jsonLog(record(TRACE)), JSON_LOGS)[0].get('n')).toBe(-big);
    });
    await fc.assert(property, { seed: 1 });
  });

  it('accepts the syntax that JSON.parse accepts', () => {
    const tokens = [...'{}[],:" \\\n-+.019eEu', '"a"', '"a":', 'true', 'null', 'fals', '\\u00e9', '"\\', 'é'];
    const soup = fc.array(fc.constantFrom(...tokens), { maxLength: 5 }).map((parts) => parts.join(''));
    const succeeds = (work) => !(outcomeOf(work) instanceof Error);
    const property = fc.property(fc.oneof({ weight: 5, arbitrary: soup }, fc.json()), (text) => {
      const body = `{"unknown":${text}}`;
      return succeeds(() => find(body, JSON_LOGS)) === succeeds(() => JSON.parse(body));
    });
    fc.assert(property, { seed: 1, numRuns: 20_000 });
  });

  it('refuses an attribute with any byte changed, dropped or cut off, unless JSON.parse accepts it', () => {
    const list = '{"arrayValue":{"values":[{"intValue":10},{"intValue":"2"},{"stringValue":"é\\n\\u00e9 !#]"}]}}';
    const body = jsonLog(`{"attributes":[{"key":"a","value":${list}},${TRACE}]}`);
    for (let at = body.indexOf('{"key"'); at < body.length; at++) {
      const changed = ['', ...'{}[],:"\\ 0x\x1f'].map((other) => body.slice(0, at) + other + body.slice(at + 1));
      for (const text of [body.slice(0, at), ...changed]) {
        const record = outcomeOf(() => JSON.parse(text).resourceLogs[0].scopeLogs[0].logRecords[0]);
        const found = outcomeOf(() => find(text, JSON_LOGS).length);
        if (record instanceof SyntaxError) expect(found, text).toBeInstanceOf(MalformedOtlp);
        else expect(found, text).toBe(record.attributes.filter(({ key }) => key === TRACE_KEY).length);
      }
    }
  });

  it('reads snake_case, escaped names, and integers either way', () => {
    const lines =
      '{"key":"n","value":{"array_value":{"values":[{"int_value":1},{"intValue":"2"},{"intValue":3e1},{}]}}}';
    const trace = '{"value":{"string_value":"old"},"k\\u0065y":"exception\\u002estacktrace"}';
    const body = `{"resource_logs":[{"scope_logs":[{"log_records":[{"attributes":[${lines},${trace}]}]}]}]}`;
    const [found] = find(body, { encoding: 'json' });
    expect([found.get(TRACE_KEY), found.get('n')]).toEqual(['old', [1, 2, 30, null]]);
  });

  it.each([
    ['a byte-order mark', (text) => Buffer.from(`\uFEFF${text}`)],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ])('gives the clean result for %s', async (_, save) => {
    expect(await editedText(save(jsonLog(`{"attributes":[${TRACE}]}`)))).toBe(jsonLog(`{"attributes":[${REWRITTEN}]}`));
  });

  it.each([
    ['missing', (attributes) => (attributes ? `,"attributes":${attributes}` : '')],
    ['null', (attributes = 'null') => `,"attributes":${attributes}`],
    ['empty', (attributes = '[ ]') => `,"attributes":${attributes}`],
    ['given twice', (attributes = '[]') => `,"attributes":[],"attributes":${attributes}`],
  ])('adds to attributes that are %s', async (_, member) => {
    const body = (attributes) => jsonLog(`{"body":{"kvlistValue":{"values":[${TRACE}]}}${member(attributes)}}`);
    const output = await editedText(body(), () => ({ set: new Map([['a', true]]) }));
    expect(output).toBe(body('[{"key":"a","value":{"boolValue":true}}]'));
  });

  it.each([
    ['', 'it ends too early at byte 0'],
    ['[]', 'expected an object at byte 0'],
    ['null', 'expected an object'],
    ['{} {}', 'expected the end of the body at byte 3'],
    ['{"resourceLogs":{}}', 'expected an array at byte 16'],
    [jsonLog('5'), 'expected an object'],
    [jsonLog('{"attributes":{"a":1}}'), 'expected an array'],
    [jsonLog('{"attributes":[{"key":1}]}'), 'expected a string'],
    [`{"a":${'['.repeat(100_000)}`, 'nesting is deeper than the limit of 1000 levels'],
  ])('refuses malformed body %#', (body, problem) => {
    expect(() => find(body, JSON_LOGS)).toThrow(problem);
  });
});

describe('protobuf', () => {
  it('keeps unknown fields of every wire type', async () => {
    const unknown = Buffer.from(
      'a00601 a1060102030405060708 a2068100ff a306080ba406 a50601020304'.replaceAll(' ', ''),
      'hex',
    );
    const body = (...attributes) =>
      Buffer.concat([unknown, field(1, unknown, field(2, field(2, unknown, ...attributes, unknown), unknown))]);
    const output = await edited(body(field(6, pair(TRACE_KEY, 'old'))), PROTOBUF_LOGS, rewrite);
    expect(Buffer.from(output)).toEqual(body(field(6, pair(TRACE_KEY, 'new')), field(6, pair('kept', 'old'))));
  });

  it('takes fields in any order, and merges a resource that is given twice', () => {
    const record = field(2, field(6, field(2, field(1, 'old')), field(1, 'first key'), field(1, TRACE_KEY)));
    const resource = (key) => field(1, field(1, pair(key, 'resource')));
    const body = field(1, resource('a'), field(2, record, field(1, field(3, pair('c', 'scope')))), resource('b'));
    const [found] = find(body, PROTOBUF_LOGS);
    expect([TRACE_KEY, 'a', 'b', 'c'].map((key) => found.inherited(key))).toEqual([
      'old',
      'resource',
      'resource',
      'scope',
    ]);
  });

  it('judges an attribute with any byte changed as it does after an unknown field, which no shortcut takes', () => {
    const items = [field(1, 'x'.repeat(130)), [0x18, 0x81, 0x01], [0x18, ...Array(9).fill(0xff), 0x01], field(1, '')];
    const entry = Buffer.concat([field(1, TRACE_KEY), field(2, field(5, ...items.map((item) => field(1, item))))]);
    const verdict = (...parts) => {
      const outcome = outcomeOf(() => find(protobufLog(field(6, ...parts), field(6, pair('a', 'b'))), PROTOBUF_LOGS));
      return outcome.problem?.replace(/ at byte.*/, '') ?? outcome.length;
    };
    expect(verdict(entry)).toBe(1);
    for (const [at, byte] of entry.entries()) {
      for (const other of [0, 0x0a, 0x18, byte - 1, byte + 1, byte ^ 0x80])
        expect(verdict(entry.with(at, other))).toBe(verdict([0x78, 0], entry.with(at, other)));
    }
  });

  it('takes an empty body for an empty request', () => {
    expect(find('', PROTOBUF_LOGS)).toEqual([]);
  });

  const nested = (depth, innermost = field(1, 'x')) =>
    Array.from({ length: depth }).reduce((inner) => field(5, field(1, inner)), innermost);
  it.each([
    [protobufLog(field(6, pair('a', 'b'))).subarray(0, -1), 'a field is cut short'],
    [protobufLog(field(6, field(2, [0x0a, 0x05]))), 'a field is cut short'],
    [[0x0a, 0xff, 0xff, 0xff, 0xff, 0x0f], 'a field is cut short'],
    [[0x10, ...Array(10).fill(0x80), 0], 'a number is too long'],
    [[0x08, 0x01], 'field 1 has the wrong wire type'],
    [[0x00], 'a field number is out of range'],
    [[0x17], 'unknown wire type'],
    [[0x14], 'a group ends that never began'],
    [Array(100_000).fill(0x13), 'nesting is deeper'],
    [protobufLog(field(5, nested(600))), 'nesting is deeper'],
    [protobufLog(field(5, nested(497, field(6, field(1, pair('a', 'b')))))), 'nesting is deeper'],
    ['{"resourceLogs":[]}', 'not valid OTLP protobuf'],
  ])('refuses malformed body %#', (body, problem) => {
    expect(() => find(body, PROTOBUF_LOGS)).toThrow(MalformedOtlp);
    expect(() => find(body, PROTOBUF_LOGS)).toThrow(problem);
  });
});

describe.each(ENCODINGS)('a batch in %s', (encoding) => {
  const format = { encoding, signal: 'logs' };
  const logs = (records) => encode('logs', encoding, requestOf('logs', records));
  const numbered = (count) => logs(Array.from({ length: count }, (_, number) => ({ [TRACE_KEY]: 'old', number })));
  const traces = (body) => attributesOf(decode('logs', encoding, body)).map((record) => record[TRACE_KEY]);

  it('inherits from the span, the scope and the resource, the nearest first', () => {
    const level = (name, keys) => ({ attributes: keyValues(Object.fromEntries(keys.map((key) => [key, name]))) });
    const spans = [{ events: [level('event', [TRACE_KEY, 'a'])], ...level('span', [...'ab']) }];
    const group = {
      scopeSpans: [{ spans, scope: level('scope', [...'abc']) }],
      resource: level('resource', [...'abcd']),
    };
    const [event] = find(encode('traces', encoding, { resourceSpans: [group] }), { encoding, signal: 'traces' });
    expect([...'abcde'].map((key) => event.inherited(key))).toEqual(['event', 'span', 'scope', 'resource', undefined]);
    expect(event.get('b')).toBeUndefined();
  });

  it('keeps bytes that are not UTF-8, in the copy too', async () => {
    const body = Buffer.from(logs([{ other: 'A~~A', [TRACE_KEY]: 'B~~B' }]))
      .toString('latin1')
      .replaceAll('~~', '\xff\xc0');
    const output = Buffer.from(await edited(Buffer.from(body, 'latin1'), format, rewrite)).toString('latin1');
    expect(output).toContain('A\xff\xc0A');
    expect(output).toContain('B\xff\xc0B');
  });

  it('lets a fault cost one exception its edits', async () => {
    const faults = [];
    const session = editingSession((record) => (record.get('number') === 1 ? undefined.x : rewrite()), faults);
    expect(traces(await new Batch(numbered(3), format, [TRACE_KEY]).symbolicate(session))).toEqual([
      'new',
      'old',
      'new',
    ]);
    expect(faults).toHaveLength(1);
  });

  it.each([
    [undefined, 50],
    [20_000, 3],
    [1, 1],
  ])('with %s bytes of memory works on about %i at once', async (memoryBytes, expected) => {
    let running = 0;
    let most = 0;
    const session = editingSession(async () => {
      most = Math.max(most, ++running);
      await new Promise(setImmediate);
      running--;
      return rewrite();
    });
    const output = await new Batch(numbered(50), format, [TRACE_KEY]).symbolicate(session, { memoryBytes });
    expect(traces(output)).toEqual(Array(50).fill('new'));
    expect([expected, expected + 1]).toContain(most);
  });

  it('passes on what is past its limits', async () => {
    const many = traces(await edited(numbered(OTLP_LIMITS.exceptions + 1), format, rewrite));
    expect(many.slice(-2)).toEqual(['new', 'old']);
    const wide = logs([{ [TRACE_KEY]: 'old', ...Array(OTLP_LIMITS.attributes).fill(1) }]);
    expect(await new Batch(wide, format, [TRACE_KEY]).symbolicate(editingSession(rewrite))).toBe(wide);
  });

  it("leaves the service's own telemetry alone", async () => {
    const request = requestOf('logs', [{ [TRACE_KEY]: 'old' }]);
    request.resourceLogs[0].scopeLogs[0].scope = { attributes: keyValues({ [OWN_TELEMETRY_KEY]: true }) };
    const body = encode('logs', encoding, request);
    expect(await edited(body, format, rewrite)).toBe(body);
  });
});

it('reads content types in any letter case, with parameters', () => {
  const types = [
    'Application/JSON; charset=UTF-8',
    'application/x-protobuf ;a=b',
    'application/jsonl',
    'text/plain',
    null,
  ];
  expect(types.map(encodingOfContentType)).toEqual(['json', 'protobuf', undefined, undefined, undefined]);
});
