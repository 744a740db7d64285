// `npm run fuzz -- [SECONDS] [FOLDER…]` fuzzes the Rust compilers and index readers with cargo-fuzz, each format for
// that long. Seeds are the samples, and the small files under the folders given.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadModule } from '../cli/modules.ts';
import { INDEX_KINDS } from '../src/artifacts/index-file/index.ts';
import { compile, memoryStore, Symbolicator, symbolicatePlain } from '../src/index.ts';
import { chunksOf } from '../src/util/streams.ts';
import { Instance, Operation } from '../src/wasm/instance.ts';
import { rustEnvironment } from './rust-toolchain.mjs';
import { exceptionPath, PLATFORMS, ROOT, sampleArtifacts } from './samples.mjs';

const MAX_INPUT = 100_000;
/** Mode bytes, as in `wasm/fuzz/src/main.rs`. */
const [COMPILE, READ_BLOCKS, COMPILE_IN_SMALL_CHUNKS, COMPILE_WITH_SCRIPT] = [0, 1, 6, 8];
const [seconds = '60', ...folders] = process.argv.slice(2);

function prefixed(bytes) {
  const length = [];
  let rest = bytes.length;
  for (; rest >= 0x80; rest >>= 7) length.push((rest & 0x7f) | 0x80);
  return Buffer.concat([Buffer.from([...length, rest]), bytes]);
}

/** The lookup request that a sample's exception makes. */
async function sampleRequest(platform) {
  const store = memoryStore();
  for (const { key, content } of sampleArtifacts(platform)) await store.put(key, content);
  const { attributes } = JSON.parse(readFileSync(join(ROOT, exceptionPath(platform)), 'utf8'));
  const { call } = Instance.prototype;
  let request;
  Instance.prototype.call = function (operation, input, ...rest) {
    if (operation === Operation.lookup) request = Buffer.from(input);
    return call.call(this, operation, input, ...rest);
  };
  await symbolicatePlain(new Symbolicator({ loadModule }).session({ store }), attributes);
  Instance.prototype.call = call;
  return request;
}

/** Nothing for a file that is not of this kind. */
async function payloadsOf(kind, path) {
  const scriptPath = path.replace(/\.map$/, '');
  const [raw, script] = [readFileSync(path), scriptPath !== path && existsSync(scriptPath) && readFileSync(scriptPath)];
  const fileOf = (bytes) => ({ size: bytes.length, chunks: chunksOf(bytes) });
  const request = { kind, sourceContext: true, raw: fileOf(raw), companion: script ? fileOf(script) : undefined };
  const compiled = await compile(loadModule, request).catch(() => undefined);
  if (!compiled) return [];
  const directory = compiled.table.subarray(compiled.table.length - 16 * compiled.blocks.length);
  const blocks = compiled.blocks.flatMap((block, number) => {
    const entry = directory.subarray(16 * number);
    return [entry.subarray(11, 12), entry.subarray(0, 8), prefixed(block)];
  });
  return [
    [COMPILE, raw],
    [COMPILE_IN_SMALL_CHUNKS, raw],
    [READ_BLOCKS, Buffer.concat(blocks)],
    ...(script ? [[COMPILE_WITH_SCRIPT, Buffer.concat([prefixed(script), raw])]] : []),
  ];
}

const files = [join(ROOT, 'fixtures'), ...folders]
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  .filter((path) => statSync(path).isFile() && statSync(path).size < MAX_INPUT);

for (const [number, kind] of INDEX_KINDS.entries()) {
  const corpus = join(ROOT, '.cache/fuzz', kind);
  const request = prefixed(await sampleRequest(PLATFORMS[number]));
  mkdirSync(corpus, { recursive: true });
  for (const [position, path] of files.entries()) {
    for (const [mode, payload] of await payloadsOf(kind, path)) {
      writeFileSync(
        join(corpus, `seed-${position}-${mode}`),
        Buffer.concat([Buffer.of(number + 1, mode), request, payload]),
      );
    }
  }
  const limits = [`-max_total_time=${seconds}`, `-max_len=${2 * MAX_INPUT}`, '-timeout=20', '-malloc_limit_mb=256'];
  const libFuzzer = [
    ...limits,
    `-artifact_prefix=${corpus}-`,
    '-print_final_stats=1',
    '-verbosity=0',
    '-print_funcs=0',
  ];
  const args = [
    'fuzz',
    'run',
    '--release',
    '--sanitizer=none',
    '--codegen-units=16',
    'formats',
    corpus,
    '--',
    ...libFuzzer,
  ];
  execFileSync('cargo', args, { cwd: join(ROOT, 'wasm'), env: rustEnvironment(), stdio: 'inherit' });
}
