import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { describe, expect, it } from 'vitest';
import { diskStore } from '../../cli/disk-store.ts';
import { cli, filesIn, folderWith } from '../support/cli.ts';
import { library } from '../support/library.ts';
import { buildDsym, buildElf, buildWasm, hasLlvm, llvm, symbolAddresses } from '../support/native.ts';
import { scratchFolder } from '../support/tools.ts';
import { android, apple, positionsIn } from './samples.ts';
import { NO_COMPILING } from './small-app.ts';

const scratch = scratchFolder();
const DSYM = 'Shop.app.dSYM/Contents/Resources/DWARF/Shop';

async function upload(files, args, out = folderWith(scratch)) {
  const result = await cli(['upload', ...args, '--to', out], { cwd: folderWith(scratch, files) });
  const rawKeys = Object.keys(filesIn(out)).filter((key) => !key.includes('symidx'));
  const stackOf = async (attributes) =>
    (await library(diskStore(out), { compileLimits: NO_COMPILING }).symbolicate(attributes)).attributes[
      'exception.stacktrace'
    ];
  return { ...result, out, rawKeys, stackOf };
}

describe('upload', () => {
  const litter = { [`__MACOSX/${DSYM.replace(/Shop$/, '._Shop')}`]: Buffer.from('x') };

  it.each([
    ['Shop.app.dSYM', { [DSYM]: apple.content, [DSYM.replace(/Shop$/, '.DS_Store')]: 'x' }],
    ['Shop.xcarchive', { [`Shop.xcarchive/dSYMs/${DSYM}`]: apple.content, 'Shop.xcarchive/Info.plist': '<plist/>' }],
    ['dsyms.zip', { 'dsyms.zip': zipSync({ [DSYM]: apple.content, ...litter }) }],
  ])('finds the UUID in %s', async (path, files) => {
    const { code, stderr, rawKeys, stackOf } = await upload(files, [path]);
    expect([code, stderr, rawKeys]).toEqual([0, '', [apple.key]]);
    expect(positionsIn(await stackOf(apple.attributes))).toEqual(apple.positions);
  });

  it('names a mapping by the UUID given, else by its file name, else by its pg_map_id', async () => {
    const uuid = android.attributes['app.debug.proguard_uuid'];
    const given = await upload({ 'mapping.txt.gz': gzipSync(android.content) }, [
      'mapping.txt.gz',
      '--proguard-uuid',
      uuid.toUpperCase(),
    ]);
    expect(positionsIn(await given.stackOf(android.attributes))).toEqual(android.positions);
    expect((await upload(android.files, ['.'])).rawKeys).toEqual([android.key]);

    const mapId = /pg_map_id: (\w+)/.exec(android.content)[1];
    const { rawKeys, stackOf } = await upload({ 'mapping.txt': android.content, 'usage.txt': 'a.b.C:' }, ['.']);
    expect(rawKeys).toEqual([`${mapId}.txt`]);
    const trace = android.trace.replaceAll('SourceFile', `r8-map-id-${mapId}`);
    expect(positionsIn(await stackOf({ 'exception.stacktrace': trace }))).toEqual(android.positions);
  });

  const stored = zipSync({ [DSYM]: apple.content }, { level: 0 });
  it.each([
    ['mapping.txt', 'com.example.A -> a:\n', /--proguard-uuid/],
    [DSYM, apple.content.subarray(0, 100), /cut short/],
    [DSYM, 'version https://git-lfs.github.com/spec/v1', /not a Mach-O/],
    ['a.zip', stored.subarray(0, 2000), /a.zip cannot be unpacked/],
    ['a.zip', stored.with(5000, stored[5000] ^ 1), /fails its checksum/],
  ])('explains what is wrong with %s', async (path, content, message) => {
    expect(await upload({ [path]: content }, [path])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
      rawKeys: [],
    });
  });
});

describe.skipIf(!hasLlvm)('upload of fresh builds', () => {
  const sources = { 'app.c': '\nint answer(int x) { return x * 42; }\n' };

  it("stores a fat dSYM under each UUID, and not the app's own binary", async () => {
    const builds = ['arm64', 'x86_64'].map((arch) => buildDsym(scratch, { sources, arch }));
    const fat = join(scratch, 'fat');
    llvm('llvm-lipo', ['-create', ...builds.map(({ path }) => path), '-output', fat]);
    const files = {
      'dSYMs/App.app.dSYM/Contents/Resources/DWARF/App': readFileSync(fat),
      'Products/App.app/App': readFileSync(builds[0].binary),
      'Products/App.app/Frameworks/Kit': readFileSync(buildDsym(scratch, { name: 'Kit', sources }).binary),
    };
    const { rawKeys, stackOf } = await upload(files, ['.']);
    expect(rawKeys).toEqual(builds.map(({ key }) => key).sort());
    for (const { uuid, path } of builds) {
      const offset = symbolAddresses(path).get('_answer') + 4;
      const trace = `0   App   0x${(2 ** 32 + offset).toString(16).padStart(16, '0')} ${uuid} + ${offset}`;
      expect(await stackOf({ 'exception.stacktrace': trace })).toContain('app.c:2');
    }
  });

  it.each(['aarch64-linux-android24', 'armv7a-linux-androideabi24'])(
    'keeps the unstripped copy of a library for %s',
    async (target) => {
      const { path, bytes, buildId, key } = buildElf(join(scratch, target), { sources, target });
      llvm('llvm-objcopy', ['--strip-all', path, `${path}.stripped`]);
      const stripped = { 'a/libapp.so': readFileSync(`${path}.stripped`) };
      expect(await upload(stripped, ['.'])).toMatchObject({ code: 0, rawKeys: [key] });
      const { out, rawKeys, stackOf } = await upload({ ...stripped, 'b/app.android-arm64.symbols': bytes }, ['.']);
      expect(rawKeys).toEqual([key]);
      expect(await upload(stripped, ['.'], out)).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('stripped'),
      });
      const pc = symbolAddresses(path).get('answer').toString(16).padStart(16, '0');
      expect(
        await stackOf({ 'exception.stacktrace': `#00 pc ${pc}  /data/libapp.so (BuildId: ${buildId})` }),
      ).toContain('app.c:2');
    },
  );

  it('says how to give a library the build id that it lacks', async () => {
    const { bytes } = buildElf(scratch, { sources, linkFlags: ['--build-id=none'] });
    expect(await upload({ 'libapp.so': bytes }, ['.'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--build-id'),
    });
  });

  it("passes on the compiler's warnings", async () => {
    const { bytes } = buildElf(scratch, { name: 'split.so', sources, flags: ['-gsplit-dwarf'] });
    const stderr = expect.stringMatching(/^warning: split.so: .*split/i);
    expect(await upload({ 'split.so': bytes }, ['.'])).toMatchObject({ code: 0, stderr });
  });

  it('sends WebAssembly modules, and does not fail for one without names', async () => {
    const { bytes } = buildWasm(scratch, { sources });
    const bare = buildWasm(scratch, { name: 'bare.wasm', sources, linkFlags: ['--strip-all'] }).bytes;
    const { code, rawKeys } = await upload({ 'assets/app.wasm': bytes, 'assets/bare.wasm': bare }, [
      '.',
      '--build-id',
      'v1',
    ]);
    expect([code, rawKeys[0]]).toEqual([0, 'v1/app.wasm']);
  });
});
