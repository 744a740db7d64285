import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { ERROR, FAILED, lines, STACK, withMapping } from './support.ts';

const MAPPING = lines(
  'shop.Cart -> a.b:',
  '    1:1:void shop.Item.price():7:7 -> c',
  '    1:1:void total():20 -> c',
  '    2:2:void <init>():3:3 -> <init>',
  'shop.Failure -> a.e:',
  'shop.Locale -> en:',
  'shop.Thread -> main:',
  'kotlinx.coroutines.DispatchedTask -> k:',
);
const FRAME = '\tat a.b.<init>(SourceFile:2)';
const RETRACED = '\tat shop.Cart.<init>(Cart.java:3)';

let record;
let retrace;
beforeAll(async () => {
  ({ record, retrace } = await withMapping(MAPPING));
});

describe('headers', () => {
  test.for([
    'a.e',
    'a.e: en',
    'a.e: locale: en',
    "a.e: 'en' failed at a.b.c(SourceFile:1)",
    `a.e: ${'x'.repeat(50_000)}`,
    'Exception in thread "main" a.e: en',
    'Exception in thread "pool: "1"" a.e',
    'Caused by: a.e: timeout',
    '\tSuppressed: a.e: en',
    'Caused by: [CIRCULAR REFERENCE: a.e: en]',
    'E/AndroidRuntime( 4821): a.e: en',
    '03-14 09:26:53.589  4821  4821 E AndroidRuntime: Caused by: a.e: en',
    '2026-03-14 09:26:53.589  4821-4821  AndroidRuntime  com.example  E  a.e: en',
    'W System.err: a.e',
    '[worker 1] failed: a.e: en',
    'Non-fatal Exception: a.e: en',
  ])('only the class changes in %#', async (header) => {
    expect(await retrace(lines(header, FRAME))).toBe(lines(header.replace('a.e', 'shop.Failure'), RETRACED));
  });

  test('the lines of a message are not headers', async () => {
    const message = ['java.lang.Error: no locale', 'en', 'wanted: en', 'a.e: x', 'a.b.c(SourceFile:1)'];
    expect(await retrace(lines(message, FRAME))).toBe(lines(message, RETRACED));
  });

  test.for([
    'System.err: ',
    'web_1  | ',
    'W( 8207) ',
    '12:00:01.12# [main] ',
    'Dec 20 03:12:0# host app[12]: ',
    '03-14 09:26:53.58#  4821  4821 E My Tag: ',
    'E/my:tag( 12): ',
  ])('every cause is retraced after the prefix %j', async (prefix) => {
    const logged = (name, frame) =>
      [`${name}: en`, frame, `\tSuppressed: ${name}`, '\t\t... 1 more', `Caused by: ${name}: en`, '\t... 3 more']
        .map((line, index) => prefix.replace('#', index) + line)
        .join('\n');
    expect(await retrace(logged('a.e', FRAME))).toBe(logged('shop.Failure', RETRACED));
  });

  test.for(['Failed', 'Error: could not load'])("a logger's own %j does not hide the exception", async (message) => {
    expect(await retrace(lines(message, 'a.e: x', 'en', FRAME))).toBe(
      lines(message, 'shop.Failure: x', 'en', RETRACED),
    );
    expect(await retrace(lines(message, 'main: x', 'en', FRAME))).toBe(
      lines(message, 'shop.Thread: x', 'en', RETRACED),
    );
  });

  test.for(['a.e', 'a.e: x'])('%j after the last frame is retraced', async (header) => {
    const above = ['Caused by: java.lang.Error', '\t... 2 more'];
    const original = header.replace('a.e', 'shop.Failure');
    expect(await retrace(lines(FRAME, header))).toBe(lines(RETRACED, original));
    expect(await retrace(lines(FRAME, above, header))).toBe(lines(RETRACED, above, original));
  });

  test("what is left of an ANR's last frame is not a header", async () => {
    expect(await retrace('a.b.<init>(SourceFile:2)\na.e')).toBe('shop.Cart.<init>(Cart.java:3)\na.e');
  });

  test('a JavaScript error with a dotted name is not taken for one', async () => {
    const stack = 'a.e: x\n    at f (address at index.android.bundle:1:5120)';
    expect(await retrace(stack)).toBe(stack);
  });

  test('a header without frames is retraced', async () => {
    expect(await retrace('a.e: no locale\nen')).toBe('shop.Failure: no locale\nen');
  });

  test("logcat's preamble is not a header", async () => {
    const logged = (...rest) =>
      lines(['FATAL EXCEPTION: main', 'Process: en, PID: 4821', ...rest].map((line) => `E AndroidRuntime: ${line}`));
    expect(await retrace(logged('a.e: x', FRAME))).toBe(logged('shop.Failure: x', RETRACED));
  });
});

describe('frames', () => {
  test.for([
    ['E/AndroidRuntime( 4821): \tat ', ''],
    ['\tat app//', ''],
    ['\tat loader/module@1.0/', ' ~[app.jar:1.0]'],
    ['\tat ', '~[app[1].jar]'],
    ['    at ', ' \u00a0'],
    ['', ''],
  ])('each inlined frame keeps %j and %j', async ([before, after]) => {
    const around = (frame) => before + frame + after;
    expect(await retrace(around('a.b.c(SourceFile:1)'))).toBe(
      lines(['shop.Item.price(Item.java:7)', 'shop.Cart.total(Cart.java:20)'].map(around)),
    );
  });

  test.for([
    '\t... 12 more',
    '\tat android.os.Handler.dispatchMessage(Handler.java:106)',
    '\tat _COROUTINE._BOUNDARY._(CoroutineDebugging.kt:46)',
    '\tat \b\b\b(Coroutine boundary.\b(\b)',
    '\t(Coroutine boundary)',
    '\tat a.b$$Lambda$1/0x0000000800c03000.run(Unknown Source)',
    '    at a.b.c (index.android.bundle:1:1)',
    '\tat a.b.c(SourceFi',
    'en',
  ])('%j stays, and is no failure', async (line) => {
    const { attributes } = await record({ [STACK]: lines(FRAME, line) });
    expect(attributes).toMatchObject({ [STACK]: lines(RETRACED, line), [FAILED]: false });
  });

  test.for(['\r\n', '\r', '\n'])('lines keep their ending %j', async (ending) => {
    const expected = ['shop.Failure', 'at shop.Item.price(Item.java:7)', 'at shop.Cart.total(Cart.java:20)'];
    expect(await retrace(`a.e${ending}at a.b.c(:1)`)).toBe(expected.join(ending));
    expect(await retrace(`a.e${ending}at a.b.c(:1)${ending}`)).toBe(expected.join(ending) + ending);
  });

  test('are reported innermost first', async () => {
    const { frames } = await record({ [STACK]: 'at a.b.c(:1)\nat java.lang.Thread.run(Native Method)' });
    expect(frames).toEqual([
      { function: 'shop.Item.price', file: 'Item.java', line: 7, inlined: true, resolved: true },
      { function: 'shop.Cart.total', file: 'Cart.java', line: 20, inlined: false, resolved: true },
      { function: 'java.lang.Thread.run', file: 'Native Method', inlined: false, resolved: false },
    ]);
  });

  test("take Honeycomb's form on request", async () => {
    const honeycomb = await withMapping(MAPPING, { stack_trace_format: 'honeycomb' });
    expect(await honeycomb.retrace('a.b.<init>(SourceFile:2)')).toBe(RETRACED);
  });
});

describe('any text', () => {
  test('keeps every line that names nothing in the mapping', async () => {
    const pieces = [
      'at ',
      'x.y',
      'z',
      '(',
      ')',
      ':',
      '1',
      ' ',
      '\t',
      '\n',
      '\r',
      '[',
      ']',
      '"',
      '/',
      'Caused by: ',
      'é𝒳',
    ];
    const property = fc.asyncProperty(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 40 }), async (text) => {
      expect(await retrace(`${text}\n${FRAME}\n${text}`)).toBe(`${text}\n${RETRACED}\n${text}`);
    });
    await fc.assert(property, { seed: 5, numRuns: 500 });
  });

  test.for(['at a(', 'at ', ' ', 'a.', ': a', '(', 'Caused by: '])('survives megabytes of %j', async (piece) => {
    const noise = `${piece.repeat(16_000 / piece.length)})\n`.repeat(200);
    expect((await retrace(noise + FRAME)) === noise + RETRACED).toBe(true);
  });

  test.for([
    ['length', 'x'.repeat(9 * 1024 * 1024)],
    ['lines', '\n'.repeat(200_000)],
    ['its output', `${' '.repeat(16_000)}at a.b.c(:1)\n`.repeat(300)],
  ])('past the limit on %s stays, with the reason', async ([, rest]) => {
    const { attributes } = await record({ [STACK]: `${FRAME}\n${rest}` });
    expect(attributes[STACK] === `${FRAME}\n${rest}`).toBe(true);
    expect(attributes[ERROR]).toContain('limit');
  });
});
