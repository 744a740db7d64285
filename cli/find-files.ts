import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { ID_PREFIX } from '../src/artifacts/ids.ts';
import { isScriptName } from '../src/artifacts/naming/recognise.ts';
import { linkOf, pathsOfMap } from '../src/artifacts/naming/scripts.ts';
import { mayBeArtifact } from '../src/artifacts/naming.ts';
import { isGzip } from '../src/util/streams.ts';
import { inflated, unzipped } from './archives.ts';
import { badPath, UsageError } from './errors.ts';
import { diskFile, type SourceFile } from './source-file.ts';

const SKIPPED_FOLDERS = new Set(['node_modules', '.git', '__MACOSX', ID_PREFIX.slice(0, -1)]);
const SYMBOL_ARCHIVE = /(?:dsyms?|symbols)\.zip$/i;
const ZIP_MAGIC = 'PK';

const slashed = (path: string) => path.split(sep).join('/');

export function isInSkippedFolder(path: string): boolean {
  return path.split('/').some((part) => SKIPPED_FOLDERS.has(part));
}

/** One spelling for each file, so that a bundle's reference finds its map however the two were given. */
function fileAt(location: string, root: string): Promise<SourceFile> {
  const fromHere = relative('.', location);
  const path = slashed(fromHere.startsWith('..') ? resolve(location) : fromHere);
  return diskFile(location, { path, relativePath: slashed(relative(root, location)) });
}

async function walk(folder: string, root: string, ancestors: readonly string[]): Promise<SourceFile[]> {
  const real = await realpath(folder);
  if (ancestors.includes(real)) return [];
  const found: SourceFile[][] = [];
  for (const entry of (await readdir(folder, { withFileTypes: true })).sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const location = join(folder, entry.name);
    const target = entry.isSymbolicLink() ? await stat(location).catch(() => undefined) : entry;
    if (target?.isDirectory() && !SKIPPED_FOLDERS.has(entry.name)) {
      found.push(await walk(location, root, [...ancestors, real]));
    } else if (target?.isFile() && SYMBOL_ARCHIVE.test(entry.name) && !entry.name.startsWith('._')) {
      found.push(await unzipped(location, (await fileAt(location, root)).path));
    } else if (target?.isFile() && mayBeArtifact(slashed(resolve(location)))) {
      found.push([await fileAt(location, root)]);
    }
  }
  return found.flat();
}

/** A bundle brings its map along, and a map its bundle. */
async function partnersOf(file: SourceFile, root: string): Promise<SourceFile[]> {
  const bundle = file.path.replace(/\.map$/i, '');
  const paths = isScriptName(file.path) ? pathsOfMap(file.path, await linkOf(file)) : [bundle].filter(isScriptName);
  for (const path of paths) {
    if ((await stat(path).catch(() => undefined))?.isFile()) return [await fileAt(path, root)];
  }
  return [];
}

async function filesAt(location: string): Promise<SourceFile[]> {
  if ((await stat(location).catch(badPath(location))).isDirectory()) return walk(location, location, []);
  const root = dirname(location);
  const file = await fileAt(location, root);
  const start = await file.read(0, 2).catch(badPath(location));
  if (String.fromCharCode(...start) === ZIP_MAGIC || /\.zip$/i.test(location)) return unzipped(location, file.path);
  if (isGzip(start)) return [await inflated(file)];
  return basename(location).startsWith('._') ? [] : [file, ...(await partnersOf(file, root))];
}

/** The files that may be artifacts, in the given files, folders and archives. */
export async function findFiles(locations: readonly string[]): Promise<SourceFile[]> {
  const files = new Map<string, SourceFile>();
  for (const location of locations) {
    for (const file of await filesAt(location)) if (!files.has(file.path)) files.set(file.path, file);
  }
  return [...files.values()];
}

export async function checkFolder(path: string): Promise<string> {
  if (!(await stat(path).catch(badPath(path))).isDirectory()) throw new UsageError(`${path} is a file, not a folder`);
  return path;
}
