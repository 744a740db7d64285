import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import binaryen from 'binaryen';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../../support/corpus.ts';
import { findTool, scratchFolder } from '../../support/tools.ts';
import { FAILED, FILES, FRAMES, REASON, STACK, symbolicate, URL } from './support.ts';

const MODULE_URL = 'https://shop.example.com/assets/bill.wasm?v=2';

/** V8 names a streamed module by its response's URL. */
function streamed(bytes) {
  const response = new Response(bytes, { headers: { 'content-type': 'application/wasm' } });
  return WebAssembly.instantiateStreaming(Object.defineProperty(response, 'url', { value: MODULE_URL }));
}

function withSection(bytes, ...strings) {
  const content = strings.flatMap((string) => [string.length, ...Buffer.from(string)]);
  return Buffer.concat([bytes, Buffer.from([0, content.length, ...content])]);
}

/** V8 would reuse a streamed module with the same bytes, and its URL with it. */
const fromBytes = (bytes) => WebAssembly.instantiate(withSection(bytes, 'unused'));

/** The header and the module's frames, without the test runner's. */
async function trapOf(instantiating) {
  const { instance } = await instantiating;
  const { stackTraceLimit, prepareStackTrace } = Error;
  Object.assign(Error, { stackTraceLimit: 50, prepareStackTrace: undefined });
  try {
    return instance.exports.settle(10, 0);
  } catch ({ stack }) {
    return stack.slice(0, stack.indexOf('\n', stack.lastIndexOf('wasm-function[')));
  } finally {
    Object.assign(Error, { stackTraceLimit, prepareStackTrace });
  }
}

const RUSTC = findTool('rustc');
const wasmLibraries = RUSTC && spawnSync(RUSTC, ['--print=target-libdir', '--target=wasm32-unknown-unknown']).stdout;

describe.skipIf(!existsSync(String(wasmLibraries).trim()))('a Rust panic caught in V8', () => {
  const source = join(ROOT, 'fixtures/javascript/panic.rs');
  const output = join(scratchFolder(), 'bill.wasm');
  const marked = readFileSync(source, 'utf8')
    .split('\n')
    .flatMap((text, index) => {
      const name = /\/\/ marked: (\w+)/.exec(text)?.[1];
      return name ? { function: expect.stringContaining(name), file: source, line: index + 1, resolved: true } : [];
    });
  let bytes: Uint8Array;
  beforeAll(() => {
    const options = ['--edition=2021', '--crate-type=cdylib', '--target=wasm32-unknown-unknown', '-g', '-O'];
    execFileSync(RUSTC, [...options, source, '-o', output]);
    bytes = readFileSync(output);
  });

  it.each([
    ['streamed from a URL', () => streamed(bytes), MODULE_URL],
    ['compiled from bytes', () => fromBytes(bytes), 'wasm://wasm/bill.wasm-'],
  ])('resolves to its source lines when %s', async (_how, instantiate, url) => {
    const stack = await trapOf(instantiate());
    expect(stack).toContain(url);
    const { attributes, frames } = await symbolicate({ [STACK]: stack }, { 'bill.wasm': bytes }, { fingerprint: true });
    expect(frames.slice(-3)).toMatchObject(marked);
    expect(frames.slice(-3).map((frame) => frame.inlined)).toEqual([true, false, false]);
    expect(attributes[STACK]).toContain(`share_of (${source}:${marked[0].line}:9)\n`);
    // The standard library's panic machinery is not the app's.
    expect(attributes).toMatchObject({ [FAILED]: false, 'code.file.path': source, 'code.line.number': marked[0].line });
  });
});

describe('a module without DWARF', () => {
  const module = binaryen.parseText(`(module
    (func $divide (param i32 i32) (result i32)
      ;;@ src/bill.c:7:11
      (i32.div_u (local.get 0) (local.get 1)))
    (func $settle (export "settle") (param i32 i32) (result i32)
      ;;@ src/bill.c:12:2
      (call $divide (local.get 0) (local.get 1))))`);
  const { binary: stripped, sourceMap } = module.emitBinary('maps/linked.map');
  binaryen.setDebugInfo(true);
  const named = module.emitBinary('maps/linked.map').binary;

  it('takes lines from its source map and names from its name section, beside JavaScript frames', async () => {
    const [caller] = FRAMES;
    const stack = `${await trapOf(streamed(stripped))}\n    at p (${URL}:1:${caller.at})`;
    const { attributes } = await symbolicate(
      { [STACK]: stack },
      { ...FILES, 'bill.wasm': named, 'maps/linked.map': sourceMap },
    );
    expect(attributes[STACK].split('\n').slice(1)).toEqual([
      '    at divide (src/bill.c:7:12)',
      '    at settle (src/bill.c:12:3)',
      `    at ${caller.name} (${caller.place})`,
    ]);
  });

  it('follows its link to a separate debug file', async () => {
    const linking = withSection(stripped, 'external_debug_info', 'bill.debug.wasm');
    const files = { 'bill.wasm': linking, 'bill.debug.wasm': named };
    const { frames } = await symbolicate({ [STACK]: await trapOf(streamed(stripped)) }, files);
    expect(frames.map((frame) => frame.function)).toEqual(['divide', 'settle']);
  });

  it('needs only its source map', async () => {
    const { frames } = await symbolicate({ [STACK]: await trapOf(streamed(stripped)) }, { 'bill.wasm.map': sourceMap });
    expect(frames.map(({ file, line }) => `${file}:${line}`)).toEqual(['src/bill.c:7', 'src/bill.c:12']);
  });

  it('gains the names that V8 prints for the unstripped module', async () => {
    const { attributes } = await symbolicate({ [STACK]: await trapOf(streamed(stripped)) }, { 'bill.wasm': named });
    expect(attributes[STACK]).toBe(await trapOf(streamed(named)));
  });

  it('is not guessed at when it was compiled from bytes and has no name', async () => {
    const stack = await trapOf(fromBytes(stripped));
    const { attributes } = await symbolicate({ [STACK]: stack }, { 'bill.wasm': named, 'bill.wasm.map': sourceMap });
    expect(attributes).toMatchObject({ [STACK]: stack, [REASON]: expect.stringContaining('instantiateStreaming') });
  });

  it('is left as it came when nothing was uploaded', async () => {
    const stack = await trapOf(streamed(stripped));
    const { attributes } = await symbolicate({ [STACK]: stack }, {});
    expect(attributes).toMatchObject({ [STACK]: stack, [REASON]: expect.stringMatching(/missing.*bill\.wasm/) });
  });
});
