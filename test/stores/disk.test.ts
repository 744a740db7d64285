import { existsSync, mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { diskStore } from '../../cli/disk-store.ts';
import { scratchFolder } from '../support/tools.ts';

const folder = scratchFolder();

function storeIn(name) {
  mkdirSync(join(folder, name));
  return diskStore(join(folder, name));
}

test('a link out of the folder is neither read, written nor listed', async () => {
  const store = storeIn('links');
  writeFileSync(join(folder, 'secret'), 'secret');
  writeFileSync(join(folder, 'links/inside'), 'inside');
  symlinkSync(join(folder, 'secret'), join(folder, 'links/file'));
  symlinkSync(folder, join(folder, 'links/up'));
  symlinkSync('inside', join(folder, 'links/alias'));
  for (const attempt of [
    () => store.get('file'),
    () => store.head('up/secret'),
    () => store.put('up/new/x', new Uint8Array(1)),
  ]) {
    await expect(attempt()).rejects.toMatchObject({ kind: 'not_allowed' });
  }
  expect(existsSync(join(folder, 'new'))).toBe(false);
  expect((await store.list('')).objects.map(({ key }) => key)).toEqual(['alias', 'inside']);
});

test('a file replaced with the same size and modification time has a new version', async () => {
  const store = storeIn('pinned');
  const versionWith = async (content) => {
    writeFileSync(join(folder, 'pinned/a'), content);
    utimesSync(join(folder, 'pinned/a'), 1, 1);
    await new Promise((resolve) => setTimeout(resolve, 20));
    return (await store.head('a')).version;
  };
  expect(await versionWith('one')).not.toBe(await versionWith('two'));
});

test('a long listing comes in pages', async () => {
  const store = storeIn('many');
  const keys = Array.from({ length: 1005 }, (_, number) => `file-${number}`);
  for (const key of keys) writeFileSync(join(folder, 'many', key), '');
  const first = await store.list('');
  const second = await store.list('', first.cursor);
  expect([...first.objects, ...second.objects].map(({ key }) => key)).toEqual(keys.toSorted());
  expect(second.cursor).toBeUndefined();
});
