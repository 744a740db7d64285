import { describe, expect, test } from 'vitest';
import { plainAttributes } from '../../../src/index.ts';
import { library, storeWith } from '../../support/library.ts';
import { ERROR, FAILED, lines, STACK, structured, UUID, withMapping } from './support.ts';

const MAPPING = lines(
  'shop.Cart -> a.b:',
  '    1:1:void shop.Item.price():7:7 -> c',
  '    1:1:void total():20 -> c',
  '    void hash() -> n',
  'shop.Cart$Full -> a.b$e:',
  'shop.Unrelated -> a.b.e:',
  'kotlinx.coroutines.Task -> k:',
);
const TRACE = 'a.b$e: full\n\tat a.b.c(SourceFile:1)';
const RETRACED = 'shop.Cart$Full: full\n\tat shop.Item.price(Item.java:7)\n\tat shop.Cart.total(Cart.java:20)';

const symbolicated = async (attributes) => (await (await withMapping(MAPPING)).record(attributes)).attributes;

describe('the type', () => {
  test.for([
    ['a.b$e', 'shop.Cart$Full'],
    ['a.b.e', 'shop.Cart.Full'],
    ['e', 'Full'],
  ])('%s becomes %s, and error.type with it', async ([type, expected]) => {
    expect(await symbolicated({ [STACK]: TRACE, 'exception.type': type, 'error.type': type })).toMatchObject({
      [STACK]: RETRACED,
      [`${STACK}.original`]: TRACE,
      'exception.type': expected,
      'exception.type.original': type,
      'error.type': expected,
      'error.type.original': type,
    });
  });

  test('is retraced without a stack, and leaves another error.type and the message alone', async () => {
    const others = { 'error.type': 'k', 'exception.message': 'a.b' };
    const attributes = await symbolicated({ 'exception.type': 'a.b$e', ...others });
    expect(attributes).toMatchObject({ 'exception.type': 'shop.Cart$Full', ...others });
    expect(attributes).not.toHaveProperty([STACK]);
  });
});

describe('arrays', () => {
  const arrays = {
    classes: ['a.b', 'a.b', 'android.os.Looper', null],
    methods: ['c', 'n', 'loop', 'x'],
    lines: [1, -2, -1, 4],
    source_files: ['SourceFile', null, null, 'x'],
  };
  const expected = {
    classes: ['shop.Item', 'shop.Cart', 'shop.Cart', 'android.os.Looper', null],
    methods: ['price', 'total', 'hash', 'loop', 'x'],
    lines: [7, 20, -2, -1, 4],
    source_files: ['Item.java', 'Cart.java', null, null, 'x'],
  };

  test('grow together, and the text keeps its causes', async () => {
    expect(await symbolicated({ ...structured(arrays), [STACK]: `${TRACE}\nCaused by: ${TRACE}` })).toMatchObject({
      ...structured(expected),
      ...structured({ 'classes.original': arrays.classes, 'lines.original': arrays.lines }),
      [STACK]: `${RETRACED}\nCaused by: ${RETRACED}`,
      'exception.symbolicator.parsing_method': 'structured_stacktrace_attributes',
      [FAILED]: false,
    });
  });

  test('need no source files, and give the text when there is none', async () => {
    const three = structured({ classes: ['a.b'], methods: ['c'], lines: ['1'] });
    const attributes = await symbolicated({ ...three, 'exception.type': 'a.b$e', 'exception.message': 'full' });
    expect(attributes).toMatchObject({ ...structured({ lines: ['7', '20'] }), [STACK]: RETRACED });
    expect(attributes).not.toHaveProperty(['exception.structured_stacktrace.source_files']);
  });

  test('of unequal length stay, with the reason, while the text is retraced', async () => {
    const unequal = structured({ ...arrays, lines: [1] });
    expect(await symbolicated({ ...unequal, [STACK]: TRACE })).toMatchObject({
      ...unequal,
      [STACK]: RETRACED,
      [ERROR]: expect.stringContaining('lines has 1'),
    });
  });
});

describe('finding the mapping', () => {
  const [APP, SDK, OTHER] = ['a', 'b', 'c'].map((digit) => digit.repeat(64));
  const mappingOf = (name, id) => `${id ? `# pg_map_id: ${id}\n` : ''}${name} -> a:\n${name}Error -> e:`;
  const at = (id) => `at a.m(r8-map-id-${id}:1)`;

  async function uploaded(files) {
    const store = await storeWith({});
    for (const [key, content] of Object.entries(files)) {
      await library(store)
        .session()
        .upload(key, { size: content.length, stream: new Blob([content]).stream() });
    }
    return async (attributes) => (await library(store).symbolicate(attributes)).attributes;
  }

  test.for([
    ['an upper-case UUID', `${UUID}.txt`, { 'app.debug.proguard_uuid': UUID.toUpperCase() }],
    ['an upper-case key', `${UUID.toUpperCase()}.txt`, { 'app.debug.proguard_uuid': UUID }],
    ['the build id', '4.2.0+17.txt', { 'app.build_id': '4.2.0+17' }],
    ['the build id when the UUID finds none', 'b17.txt', { 'app.debug.proguard_uuid': UUID, 'app.build_id': 'b17' }],
    ['a build id that is the map id', 'any.txt', { 'app.build_id': APP }],
  ])('by %s', async ([, key, names]) => {
    const symbolicate = await uploaded({ [key]: mappingOf('App', APP) });
    expect((await symbolicate({ ...names, [STACK]: 'at a.m(SourceFile:1)' }))[STACK]).toBe('at App.m(App.java:1)');
  });

  test("by each frame's own map id, and a header by the frame under it", async () => {
    const symbolicate = await uploaded({ 'app.txt': mappingOf('App', APP), 'sdk.txt': mappingOf('Sdk', SDK) });
    const attributes = await symbolicate({ [STACK]: lines('e', at(APP), 'Caused by: e', at(SDK), at(OTHER), at(APP)) });
    const [app, sdk] = ['at App.m(App.java:1)', 'at Sdk.m(Sdk.java:1)'];
    expect(attributes[STACK]).toBe(lines('AppError', app, 'Caused by: SdkError', sdk, at(OTHER), app));
    expect(attributes[ERROR]).toContain(`${OTHER}.txt`);
  });

  test('for the type as for its header, when the frames have several ids', async () => {
    const symbolicate = await uploaded({ [`${UUID}.txt`]: mappingOf('App', APP), 'sdk.txt': mappingOf('Sdk', SDK) });
    const record = { 'app.debug.proguard_uuid': UUID, 'exception.type': 'e', [STACK]: lines('e', at(SDK), at(APP)) };
    expect((await symbolicate(record))['exception.type']).toBe('SdkError');
  });

  test('by a map id as the key of a raw file, which also serves native frames but not other code', async () => {
    const { symbolicate } = library(await storeWith({ [`${APP}.txt`]: mappingOf('App', APP) }));
    const { attributes } = await symbolicate({ [STACK]: lines('at a.n(Native Method)', at(APP), 'at a.m(PG:1)') });
    expect(attributes[STACK]).toBe(lines('at App.n(Native Method)', 'at App.m(App.java:1)', 'at a.m(PG:1)'));
  });

  test("never by a UUID whose mapping contradicts the frames' id", async () => {
    const symbolicate = await uploaded({ [`${UUID}.txt`]: mappingOf('Old', OTHER) });
    const record = {
      'app.debug.proguard_uuid': UUID,
      'exception.type': 'e',
      [STACK]: lines('e', 'at a.n(Native Method)', at(APP)),
    };
    expect(await symbolicate(record)).toMatchObject({ ...record, [ERROR]: expect.stringContaining('another build') });
  });

  test('a missing one leaves everything, and names the keys tried', async () => {
    const symbolicate = await uploaded({});
    for (const trace of [TRACE, 'a.e: no frames']) {
      const record = { 'app.debug.proguard_uuid': UUID, 'exception.type': 'a.e', [STACK]: trace };
      expect(await symbolicate(record)).toMatchObject({
        ...record,
        [FAILED]: true,
        [ERROR]: expect.stringContaining(`${UUID}.txt`),
      });
    }
  });

  test('a trace that names none is left unmarked', async () => {
    const record = { [STACK]: TRACE, ...structured({ classes: ['a.b'], methods: ['c'], lines: [1] }) };
    expect(await (await uploaded({}))(record)).toEqual(record);
  });
});

describe('recognising', () => {
  const resultOf = async (attributes) =>
    library(await storeWith({ [`${UUID}.txt`]: MAPPING }))
      .session()
      .symbolicate(plainAttributes(attributes));

  test.for([
    ['Hermes', 'TypeError: x\n    at a.b (address at index.android.bundle:1:5120)\n    at a.c (native)'],
    ['V8', 'Error: x\n    at a.b (https://example.com/a.js:1:2)\n    at Array.map (<anonymous>)'],
    ['Firefox', 'a.b@https://example.com/a.js:1:2'],
    ['a bare JavaScript error', 'TypeError: x'],
    ['Go', 'goroutine 1 [running]:\nmain.run(0x1)\n\t/app/main.go:12 +0x1d'],
    ['a tombstone', 'backtrace:\n  #00 pc 000000000001a2b4  /data/libx.so (BuildId: ab12)'],
  ])("%s is not Java, whatever the resource's attributes", async ([, trace]) => {
    expect((await resultOf({ 'app.debug.proguard_uuid': UUID, [STACK]: trace }))?.platform).not.toBe('android');
  });

  test('a build id does not make .NET Java', async () => {
    const trace = 'System.Exception: x\n   at Shop.Cart.Total(String code)\n   at Shop.Program.Main()';
    expect((await resultOf({ 'app.build_id': UUID, [STACK]: trace }))?.platform).not.toBe('android');
  });

  test('library frames are marked by their original class', async () => {
    const trace = 'at a.b.n(:1)\nat k.run(:1)\nat android.os.Looper.loop(Looper.java:1)';
    const { frames } = await resultOf({ 'app.debug.proguard_uuid': UUID, [STACK]: trace });
    expect(frames.map((frame) => frame.library)).toEqual([false, true, true]);
  });

  test('a second pass changes nothing', async () => {
    const once = await symbolicated({ [STACK]: TRACE, 'exception.type': 'a.b$e' });
    expect(await symbolicated(once)).toEqual(once);
  });
});
