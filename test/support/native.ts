import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findTool } from './tools.ts';

const NAMES = ['clang', 'ld.lld', 'ld64.lld', 'wasm-ld', 'dsymutil'].concat(
  ['symbolizer', 'dwarfdump', 'objdump', 'objcopy', 'readelf', 'lipo', 'nm'].map((name) => `llvm-${name}`),
);
const TOOLS = Object.fromEntries(NAMES.map((name) => [name, findTool(`${name}-22`, name)]));

/** For `describe.skipIf(!hasLlvm)`. */
export const hasLlvm = Object.values(TOOLS).every(Boolean);

/** Runs one of LLVM's tools, named without its version, and returns what it prints. */
export const llvm = (name, args, options = {}) =>
  execFileSync(TOOLS[name], args, { encoding: 'utf8', maxBuffer: 1 << 29, stdio: 'pipe', ...options });

/** `sources` maps file names to text. They are compiled without an SDK, so they can include only each other. */
function compileAll(folder, sources, flags) {
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(sources)) writeFileSync(join(folder, name), text);
  const units = Object.keys(sources).filter((name) => !name.endsWith('.h'));
  llvm('clang', ['-c', '-g', '-O2', `-ffile-prefix-map=${folder}=/src`, ...flags, ...units], { cwd: folder });
  return units.map((name) => join(folder, name.replace(/\.\w+$/, '.o')));
}

/** lld labels arm64e code as arm64, and then dsymutil passes its objects over. */
function copyCpuSubtype(object, binary) {
  const bytes = readFileSync(binary);
  readFileSync(object).copy(bytes, 8, 8, 12);
  writeFileSync(binary, bytes);
}

/** Builds a library, or a program if `executable`, in `folder/<name>-<arch>`. `key` is the debug file's in a store. */
export function buildDsym(folder, { name = 'App', sources, arch = 'arm64', flags = [], linkFlags = [], executable }) {
  const work = join(folder, `${name}-${arch}`);
  const [system, version] = { x86_64: ['macos', '12.0'], arm64_32: ['watchos', '8.0'] }[arch] ?? ['ios', '15.0'];
  const objects = compileAll(work, sources, ['-target', `${arch}-apple-${system}${version}`, ...flags]);
  const binary = join(work, name);
  llvm('ld64.lld', [
    ...['-arch', arch, '-platform_version', system, version, version, '-undefined', 'dynamic_lookup'],
    ...['-object_path_lto', join(work, 'lto'), ...(executable ? [] : ['-dylib', '-install_name', name])],
    ...[...linkFlags, '-o', binary, ...objects],
  ]);
  if (arch === 'arm64e') copyCpuSubtype(objects[0], binary);
  llvm('dsymutil', [binary]);
  const inside = `Contents/Resources/DWARF/${name}`;
  const path = `${binary}.dSYM/${inside}`;
  const [{ uuid }] = slicesOf(path);
  return { binary, path, bytes: readFileSync(path), uuid, key: `${uuid}.dSYM/${inside}` };
}

/** Builds a shared library in `folder/<name>`. */
export function buildElf(folder, { name = 'libapp.so', sources, target = 'aarch64-linux-android24', ...options }) {
  const work = join(folder, name);
  const objects = compileAll(work, sources, ['-target', target, '-fPIC', ...(options.flags ?? [])]);
  const path = join(work, name);
  llvm('ld.lld', ['-shared', '--build-id=sha1', ...(options.linkFlags ?? []), '-o', path, ...objects]);
  const buildId = buildIdOf(path);
  return { path, bytes: readFileSync(path), buildId, key: `${buildId}.debug` };
}

/** Builds a module that exports all its functions, in `folder/<name>`. */
export function buildWasm(folder, { name = 'app.wasm', sources, flags = [], linkFlags = [] }) {
  const work = join(folder, name);
  const objects = compileAll(work, sources, ['-target', 'wasm32', ...flags]);
  const path = join(work, name);
  llvm('wasm-ld', ['--no-entry', '--export-all', '--allow-undefined', ...linkFlags, '-o', path, ...objects]);
  return { path, bytes: readFileSync(path) };
}

export const buildIdOf = (path) => /Build ID: (\w+)/.exec(llvm('llvm-readelf', ['-n', path]))?.[1];

/** A Mach-O file's architectures, each with its upper-case UUID and the address of its `__TEXT`. */
export function slicesOf(path) {
  return [...llvm('llvm-dwarfdump', ['--uuid', path]).matchAll(/UUID: (\S+) \((\w+)\)/g)].map(([, uuid, arch]) => {
    const commands = llvm('llvm-objdump', ['--macho', '--private-headers', `--arch=${arch}`, path]);
    return { uuid, arch, textAddress: Number(/segname __TEXT\s+vmaddr (\w+)/.exec(commands)[1]) };
  });
}

/** Each defined symbol's address, by its name in the file. */
export function symbolAddresses(path, arch) {
  const lines = llvm('llvm-nm', ['--defined-only', ...(arch ? [`--arch=${arch}`] : []), path]);
  return new Map([...lines.matchAll(/^(\w+) \w (.+)$/gm)].map(([, hex, name]) => [name, Number.parseInt(hex, 16)]));
}

/** Every address that starts a row of the line table, as DWARF counts them. */
export function lineTableAddresses(path, arch) {
  const table = llvm('llvm-dwarfdump', ['--debug-line', ...(arch ? [`--arch=${arch}`] : []), path]);
  const rows = [...table.matchAll(/^(0x[0-9a-f]{8,16}) +\d.*$/gm)].filter(([row]) => !row.includes('end_sequence'));
  return [...new Set(rows.map(([, address]) => Number(address)))].sort((a, b) => a - b);
}

/**
 * What `llvm-symbolizer` says of addresses as DWARF counts them: for each, its frames in the shape of
 * `NativeFrame`, innermost first, and none if it knows nothing.
 */
export function llvmFrames(path, addresses, { arch, demangle = true } = {}) {
  const flags = [`--obj=${path}`, '--output-style=JSON', '--no-debuginfod', demangle ? '--demangle' : '--no-demangle'];
  const input = addresses.map((address) => `0x${address.toString(16)}\n`).join('');
  const lines = llvm('llvm-symbolizer', [...flags, ...(arch ? [`--default-arch=${arch}`] : [])], { input });
  return lines.split('\n', addresses.length).map((line) => {
    const frames = JSON.parse(line).Symbol.map((frame) => ({
      function: frame.FunctionName || undefined,
      file: frame.FileName || undefined,
      line: frame.Line || undefined,
      column: (frame.Line && frame.Column) || undefined,
    }));
    return frames.some((frame) => frame.function ?? frame.file) ? frames : [];
  });
}
