import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseTextLine } from '../../../src/platforms/apple/text-line.ts';
import { library, storeWith } from '../../support/library.ts';
import { buildDsym, hasLlvm, symbolAddresses } from '../../support/native.ts';
import { scratchFolder } from '../../support/tools.ts';
import { symbolicateWith } from '../native/support.ts';
import { buildApp, LOAD_ADDRESS, OTHER_UUID, textLine } from './support.ts';

const SYSTEM_LINE = textLine(0, 'CoreFoundation', 0x9000000, '__exceptionPreprocess + 164');

describe.skipIf(!hasLlvm)('Apple text traces', () => {
  const folder = scratchFolder();
  let app;
  beforeAll(() => {
    app = buildApp(folder);
  });
  const run = (lines, { resource = app.resource, files = app.files, config } = {}) =>
    symbolicateWith(files, { ...resource, 'exception.stacktrace': [lines].flat().join('\n') }, config);

  it.each(['arm64', 'x86_64'])('steps callers back into their calls on %s', async (arch) => {
    const built = buildApp(folder, { name: 'Stepped', arch });
    const calls = [built.inlined, built.last, built.plain];
    const lines = calls.map((call, at) => textLine(at + 1, built.name, call.returnsTo));
    const { frames, failed } = await run(lines, built);
    expect(frames).toEqual(built.framesAt(...calls.map((call) => call.at)));
    expect(frames).not.toEqual(built.framesAt(...calls.map((call) => call.returnsTo)));
    expect(failed).toBe(false);
  });

  it('takes frame 0 of each thread as exact', async () => {
    const top = textLine(0, app.name, app.plain.returnsTo);
    const { frames } = await run(['Thread 0:', top, '', 'Thread 1:', top]);
    expect(frames).toEqual(app.framesAt(app.plain.returnsTo, app.plain.returnsTo));
  });

  it('writes a line for each inlined frame and keeps the original', async () => {
    const offset = app.inlined.returnsTo;
    const lines = [SYSTEM_LINE, textLine(1, app.name, offset)];
    const { text, attributes } = await run(lines);
    expect(text.split('\n')).toEqual([
      SYSTEM_LINE,
      textLine(1, app.name, offset, `discount (in My App) (/src/shop.c:6) + ${offset}`),
      textLine(1, app.name, offset, `coupon (in My App) (/src/shop.c:10) + ${offset}`),
      textLine(1, app.name, offset, `checkout (in My App) (/src/shop.c:14) + ${offset}`),
    ]);
    expect(attributes['exception.stacktrace.original']).toBe(lines.join('\n'));
    expect((await run(text)).text).toBe(text);
  });

  it('keeps every other character, and the kind of line break', async () => {
    const line = `\t${textLine(1, app.name, app.inlined.returnsTo)}`;
    const clean = (await run(line)).text;
    const { text } = await run(`\uFEFF*** First throw call stack:\r\n(\r\n${line}\r\n)\r\n`);
    expect(text).toBe(`\uFEFF*** First throw call stack:\r\n(\r\n${clean.replaceAll('\n', '\r\n')}\r\n)\r\n`);
  });

  it.each([
    ['a UUID', () => app.uuid, () => ({})],
    ['a lower-case UUID', () => app.uuid.toLowerCase(), () => ({})],
    ['its own UUID, whatever the resource says', () => app.uuid, () => ({ 'app.debug.build_uuid': OTHER_UUID })],
    ['the load address', () => `0x${LOAD_ADDRESS.toString(16)}`, () => app.resource],
    ['the header symbol', () => '_mh_execute_header', () => app.resource],
    ['the name, with only a UUID on the resource', () => app.name, () => ({ 'app.debug.build_uuid': app.uuid })],
    ['the name, with app.build_id', () => app.name, () => ({ 'app.build_id': app.uuid.replaceAll('-', '') })],
  ])('counts the offset from %s', async (_, base, resource) => {
    const line = textLine(1, app.name, app.plain.returnsTo, `${base()} + ${app.plain.returnsTo}`);
    expect((await run(line, { resource: resource() })).frames).toEqual(app.framesAt(app.plain.at));
  });

  it("reads UUIDs from a crash report's binary images", async () => {
    const lines = [
      textLine(1, app.name, app.plain.returnsTo, `0x104a00000 + ${app.plain.returnsTo}`),
      'Binary Images:',
      `       0x104a00000 -        0x104a7ffff +My App arm64  <${app.uuid.replaceAll('-', '').toLowerCase()}> /My App`,
    ];
    expect((await run(lines, { resource: {} })).frames).toEqual(app.framesAt(app.plain.at));
  });

  it('never takes the distance from a symbol for an offset', async () => {
    const misleading = textLine(1, app.name, app.plain.returnsTo, `main + ${app.plain.returnsTo}`);
    for (const lines of [[misleading], [misleading, textLine(2, app.name, app.last.returnsTo)]]) {
      const { text, failed } = await run(lines);
      expect(text.split('\n')[0]).toBe(misleading);
      expect(failed).toBe(false);
    }
  });

  it('resolves a symbol line once another line has placed the image and the dSYM agrees', async () => {
    const start = symbolAddresses(app.path).get('_pay') - app.textAddress;
    const { frames } = await run([
      textLine(1, app.name, app.plain.returnsTo, `pay + ${app.plain.returnsTo - start}`),
      textLine(2, app.name, app.last.returnsTo),
    ]);
    expect(frames).toEqual(app.framesAt(app.plain.at, app.last.at));
  });

  it.each([
    ['with', () => app.resource],
    ['without', () => ({ 'app.debug.build_uuid': app.uuid })],
  ])("leaves unknown images alone %s the executable's name", async (_, resource) => {
    const offset = app.plain.returnsTo;
    const lines = [SYSTEM_LINE, textLine(1, 'Vendor', offset), textLine(2, 'Kit', offset, `${OTHER_UUID} + ${offset}`)];
    expect(await run(lines, { resource: resource() })).toMatchObject({ text: lines.join('\n'), failed: false });
  });

  it('says which attribute is missing', async () => {
    const line = textLine(1, app.name, app.plain.returnsTo);
    const result = await run(line, { resource: { 'app.bundle.executable': app.name } });
    expect(result).toMatchObject({ text: line, failed: true, error: expect.stringContaining('app.debug.build_uuid') });
  });

  it('leaves an address outside the code as it is', async () => {
    const line = textLine(1, app.name, 0x7000001);
    expect(await run(line)).toMatchObject({ text: line, error: expect.stringContaining('no code at 0x7000000') });
  });

  it('passes on a trace that would grow too long', async () => {
    const source = `int ${'f'.repeat(1000)}(int x) { return x + 1; }`;
    const long = buildDsym(folder, { name: 'Long', sources: { 'long.c': source } });
    const offset = symbolAddresses(long.path).get(`_${'f'.repeat(1000)}`);
    const text = `${textLine(0, 'Long', offset, `${long.uuid} + ${offset}`)}\n`.repeat(13_000);
    const result = await run(text, { files: { [long.key]: long.bytes } });
    expect(result.text === text).toBe(true);
    expect(result.error).toContain('longer than 12 MiB');
  });

  it('applies the path rules', async () => {
    const config = { processors: { dsym_symbolicator: { source_path_rules: [{ prefix: '/src/' }] } } };
    const { frames } = await run(textLine(1, app.name, app.plain.returnsTo), { config });
    expect(frames[0].file).toBe('shop.c');
  });

  it("marks the system's and dependencies' frames, and keeps a name on one line", async () => {
    const source = '#line 1 "/app/Pods/Kit/a\\nb.c"\nint kit(int x) { return x + 1; }';
    const kit = buildDsym(folder, { name: 'Kit', sources: { 'kit.c': source } });
    const offset = symbolAddresses(kit.path).get('_kit');
    const lines = [textLine(0, 'Kit', offset, `${kit.uuid} + ${offset}`), textLine(1, app.name, app.plain.returnsTo)];
    const values = { ...app.resource, 'exception.stacktrace': [...lines, SYSTEM_LINE].join('\n') };
    const session = library(await storeWith({ ...app.files, [kit.key]: kit.bytes })).session();
    const { frames, edits } = await session.symbolicate({ get: (key) => values[key], inherited: (key) => values[key] });
    expect(frames.map(({ resolved, library }) => [resolved, library])).toEqual([
      [true, true],
      [true, false],
      [false, true],
    ]);
    expect(edits.set.get('exception.stacktrace').split('\n')).toHaveLength(3);
  });
});

describe('recognising Apple text', () => {
  it('leaves a V8 trace whose message quotes a frame to the JavaScript platform', async () => {
    const text = `Error: native\n${SYSTEM_LINE}\n    at f (https://a.test/a.js:1:2)\n    at g (https://a.test/a.js:1:3)`;
    expect((await symbolicateWith({}, { 'exception.stacktrace': text })).error).toContain('a.js');
  });

  it.each([
    ['frames', '1 A 0x1 A + 1\n'.repeat(50_001), 'over 50000 frames'],
    ['lines', `${SYSTEM_LINE}${'\nx'.repeat(200_000)}`, 'over 200000 lines'],
    ['text', `${SYSTEM_LINE}\n${'x'.repeat(9 << 20)}`, 'longer than 8 MiB'],
  ])('passes on a trace past the limit on %s', async (_, text, reason) => {
    const result = await symbolicateWith({}, { 'exception.stacktrace': text });
    expect(result.text === text).toBe(true);
    expect(result.error).toContain(reason);
  });

  it('reads back any image name and symbol', () => {
    const words = fc
      .stringMatching(/^[\w.$éЖ+()[\]:-]{1,12}( [a-zA-Z.+]{1,8}){0,3}$/)
      .filter((s) => !s.startsWith('0x'));
    const property = fc.property(fc.nat(999), words, words, fc.nat(), (number, image, base, distance) => {
      const parsed = parseTextLine(textLine(number, image, 16, `${base} + ${distance}`));
      expect(parsed).toMatchObject({ number, image, base, distance, address: BigInt(LOAD_ADDRESS + 16) });
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
