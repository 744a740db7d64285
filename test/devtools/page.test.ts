import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { CHROMIUM } from '../support/chromium.ts';
import { encode, requestOf } from '../support/otlp.ts';
import { eventually, sample, usePage } from './support.ts';

const [javascript, android, apple] = ['javascript', 'android', 'apple'].map(sample);
const [script, map] = javascript.artifacts;
const [mapping] = android.artifacts;
const [dsym] = apple.artifacts;

const framesOfV8 = (stack) => [...stack.matchAll(/at (\S+) \((\S+)\)/g)].map(([, name, place]) => `${name} ${place}`);
const UNMINIFIED = javascript.text('unminified.txt').trim();
const APP_FRAMES = framesOfV8(UNMINIFIED).filter((frame) => !frame.includes('vendor/'));
const PRINTED = [...android.text('unobfuscated.txt').matchAll(/at (\S+)\((\S+)\)/g)].map(
  ([, name, place]) => `${name} ${place}`,
);
// The JVM leaves the cause's caller to its `... 2 more`; here it comes out of the frame it was inlined with.
const JVM_FRAMES = [...PRINTED, PRINTED[1]];
const LLVM_FRAMES = [...apple.text('llvm-symbolizer.txt').matchAll(/(.+)\n(.+:\d+:\d+)/g)].map(
  ([, name, place]) => `${name} ${place}`,
);

describe.skipIf(!CHROMIUM)('the page', () => {
  const ui = usePage();

  test('resolves all three platforms by paste and drop, with no request after it has loaded', async () => {
    await ui.paste(javascript.trace);
    await eventually(ui.status).toBe('0 of 7 frames resolved');
    expect((await ui.texts('.reason')).join()).toMatch(/Drop the script and its source map.*checkout-\w+\.js\.map/);
    await ui.drop(script, map);
    await eventually(ui.frames).toEqual(APP_FRAMES);

    await ui.paste(android.trace);
    await eventually(() => ui.texts('.reason strong')).toContain('Drop the mapping.txt of this build here.');
    await ui.drop(ui.file('release/mapping.txt', readFileSync(mapping)));
    await eventually(ui.frames).toEqual(JVM_FRAMES);
    expect(await ui.texts('.row.text .result')).toContain(
      'Caused by: com.example.shop.cart.CouponExpiredException: expired coupon: SPRING',
    );

    await ui.paste(apple.trace);
    await eventually(() => ui.texts('.reason strong')).toContain('Drop the .dSYM folder of this build here.');
    await ui.drop(dsym);
    await eventually(ui.frames).toEqual(LLVM_FRAMES);
    expect(await ui.texts('.frame:has(.tag:text-is("inlined")) .function')).toEqual(['DiscountedCents']);

    expect(await ui.texts('select')).toEqual([]);
    expect(ui.requests).toEqual([]);
  });

  test('has a sample of each, and compiles only the module that one needs', async () => {
    const [engine] = ui.page.workers();
    await engine.evaluate(() => {
      const { compile } = WebAssembly;
      globalThis.compiled = 0;
      WebAssembly.compile = (bytes) => ++globalThis.compiled && compile(bytes);
    });
    const samples = [
      ['JavaScript', APP_FRAMES],
      ['Android', JVM_FRAMES],
      ['Apple', LLVM_FRAMES],
    ];
    for (const [index, [name, expected]] of samples.entries()) {
      await ui.click('New trace');
      await ui.click(name);
      await eventually(ui.frames).toEqual(expected);
      expect(await engine.evaluate('compiled')).toBe(index + 1);
    }
    expect(ui.requests).toEqual([]);
  });

  test('shows the original beside the result, unfolds library frames, shows source and copies', async () => {
    await ui.click('JavaScript');
    await eventually(() => ui.texts('.source [aria-current=true]')).toEqual(['  return offer.percent / 100;\n']);
    await ui.click('2 library frames');
    expect(await ui.frames()).toEqual(framesOfV8(UNMINIFIED));
    const lines = javascript.trace.split('\n').map((line) => line.trim());
    expect(await ui.texts('.frame .original')).toEqual(lines.slice(1).map((line) => line.replace(/https:.*\//, '…/')));
    await ui.click('submitOrder');
    expect((await ui.texts('.source [aria-current=true]'))[1]).toBe('  orders.publish(cart);\n');
    await ui.click('Copy');
    expect(await ui.page.evaluate('navigator.clipboard.readText()')).toBe(UNMINIFIED);
  });

  test('keeps indexes across visits, until they are removed', async () => {
    await ui.drop(script, map, mapping);
    await eventually(ui.artifacts).toHaveLength(2);
    await ui.load();
    await ui.paste(javascript.trace);
    await eventually(ui.frames).toEqual(APP_FRAMES);
    await ui.click(`Remove ${basename(map)}`);
    await eventually(ui.status).toBe('0 of 7 frames resolved');
    await ui.load();
    expect(await ui.artifacts()).toEqual([basename(mapping)]);
  });

  test.each([
    ['map', 'script', map, script],
    ['script', 'map', script, map],
  ])('pairs a %s with the %s that is dropped after it', async (_first, _second, first, second) => {
    await ui.paste(javascript.trace);
    await ui.drop(first);
    await eventually(async () => (await ui.artifacts()).length + (await ui.problems()).length).toBeGreaterThan(0);
    await ui.drop(second);
    await eventually(ui.frames).toEqual(APP_FRAMES);
    expect(await ui.artifacts()).toEqual([basename(map)]);
  });

  test('lists the exceptions of dropped OTLP files, groups repeats and filters', async () => {
    const { 'app.debug.proguard_uuid': uuid, ...record } = android.attributes;
    const logs = requestOf('logs', [record], { 'app.debug.proguard_uuid': uuid });
    const spans = requestOf('traces', [javascript.attributes, javascript.attributes]);
    await ui.drop(
      ui.file('logs.pb.gz', gzipSync(encode('logs', 'protobuf', logs))),
      ui.file('spans.pb', encode('traces', 'protobuf', spans)),
      ui.file('spans.json', Buffer.from(`\ufeff${JSON.stringify(spans, null, 2)}`, 'utf16le')),
      ...[script, map, mapping],
    );
    await eventually(() => ui.texts('.entry .where')).toEqual(['CheckoutScreen.java:21', 'pricing.ts:15']);
    expect(await ui.texts('.entry .count')).toEqual(['4']);
    await ui.page.getByLabel('Filter exceptions').fill('coupons.PERCENTof');
    await eventually(() => ui.texts('.entry .where')).toEqual(['CheckoutScreen.java:21']);
  });

  test('tries again on a record that the service could not resolve', async () => {
    const failed = {
      'exception.stacktrace': 'half resolved',
      'exception.stacktrace.original': android.trace,
      'exception.symbolicator.failed': true,
    };
    await ui.drop(ui.file('mapping.txt.gz', gzipSync(readFileSync(mapping))));
    await ui.paste(JSON.stringify(requestOf('logs', [failed])));
    await eventually(ui.frames).toEqual(JVM_FRAMES);
  });

  test('takes a folder from the picker, and works where storage is refused', async () => {
    await ui.page.workers()[0].evaluate(() => {
      IDBObjectStore.prototype.put = () => {
        throw new DOMException('full', 'QuotaExceededError');
      };
    });
    await ui.paste(javascript.trace);
    const [picker] = await Promise.all([ui.page.waitForEvent('filechooser'), ui.click('Add folder')]);
    await picker.setFiles(javascript.folder);
    await eventually(ui.frames).toEqual(APP_FRAMES);
    expect(await ui.problems()).toMatch(/storage is full or blocked/);
  });

  test('reads a MetricKit report with a zipped dSYM', async () => {
    const binaryUUID = apple.attributes['app.debug.build_uuid'];
    const offsets = [...apple.trace.matchAll(/Shop \+ (\d+)/g)].map(([, offset]) => Number(offset));
    const inApp = (offset) => ({ binaryName: 'Shop', binaryUUID, offsetIntoBinaryTextSegment: offset });
    const callers = offsets.reduceRight((subFrames, offset) => [{ ...inApp(offset), subFrames }], []);
    const root = { binaryName: 'libobjc.A.dylib', offsetIntoBinaryTextSegment: 4096, subFrames: callers };
    const callStackTree = { callStacks: [{ threadAttributed: true, callStackRootFrames: [root] }] };
    const inside = 'Contents/Resources/DWARF/Shop';
    await ui.drop(
      ui.file('payload.json', JSON.stringify({ crashDiagnostics: [{ callStackTree }] })),
      ui.file('dSYMs.zip', zipSync({ [`Shop.app.dSYM/${inside}`]: readFileSync(`${dsym}/${inside}`) })),
    );
    await eventually(ui.frames).toEqual(LLVM_FRAMES);
    expect(await ui.artifacts()).toEqual(['Shop.app.dSYM']);
  });

  test('works from the keyboard', async () => {
    const { keyboard } = ui.page;
    const headline = async () => (await ui.texts('.exception h2')).join();
    await keyboard.insertText(javascript.trace);
    await keyboard.press('Control+Enter');
    await eventually(headline).toMatch(/^TypeError/);
    await ui.click('Copy');
    await keyboard.press('n');
    await ui.page.getByLabel('Stack trace').waitFor();
    await keyboard.insertText(android.trace);
    await keyboard.press('Control+Enter');
    await eventually(headline).toMatch(/could not price/);
    for (const key of ['/', 'ArrowDown', 'ArrowDown']) await keyboard.press(key);
    await eventually(headline).toMatch(/^TypeError/);
    await keyboard.press('Control+V');
    await eventually(() => ui.texts('.entry .count')).toEqual(['2']);
  });

  test('says what is wrong with bad input, and keeps the rest', async () => {
    await ui.paste('nothing of the kind');
    await eventually(ui.problems).toMatch(/no stack trace or exception was found/);
    expect(await ui.page.getByLabel('Stack trace').inputValue()).toBe('nothing of the kind');
    await ui.drop(ui.file('cut.js.map', readFileSync(map).subarray(0, 300)), ui.file('a.zip', 'no zip'), mapping);
    await eventually(ui.problems).toMatch(/a\.zip cannot be unpacked.*cut\.js\.map cannot be compiled: /);
    expect(await ui.artifacts()).toEqual([basename(mapping)]);
  });

  test('shows markup in messages, names and sources as text, and runs no inline script', async () => {
    const markup = '<img src=x onerror=alert(1)>';
    const hostile = { version: 3, sources: [`${markup}.ts`], sourcesContent: [markup], names: [], mappings: 'AAAA' };
    await ui.drop(ui.file(`${markup}.js.map`, JSON.stringify(hostile)));
    await ui.paste(`Error: ${markup}\n    at <b>f</b> (https://example.com/${encodeURIComponent(markup)}.js:1:1)`);
    await eventually(ui.frames).toEqual([`<b>f</b> ${markup}.ts:1:1`]);
    expect(await ui.texts('.exception h2, .source, .artifacts .name')).toEqual([
      `Error: ${markup}`,
      `${markup}\n`,
      `${markup}.js.map`,
    ]);
    expect(await ui.page.locator('img, b').count()).toBe(0);

    const probe = await ui.page.context().newPage();
    await probe.goto(ui.page.url());
    await expect(probe.addScriptTag({ content: 'window.ran = true' })).rejects.toThrow(/Content Security Policy/);
  });

  test('fits a narrow window', async () => {
    await ui.page.setViewportSize({ width: 340, height: 600 });
    await ui.click('Android');
    await eventually(ui.frames).toEqual(JVM_FRAMES);
    const overflow = (parts) => parts.map((part) => part.scrollWidth - part.clientWidth);
    expect(await ui.page.locator('html, header, main').evaluateAll(overflow)).toEqual([0, 0, 0]);
  });
});
