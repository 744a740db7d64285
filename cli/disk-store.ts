import { randomUUID } from 'node:crypto';
import { type BigIntStats, createReadStream } from 'node:fs';
import { mkdir, open, readdir, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { Readable } from 'node:stream';
import { messageOf, SymbolicationError } from '../src/errors.ts';
import { checkKey, checkPrefix } from '../src/stores/keys.ts';
import { boundsOf, changed, checkVersion, contentChunks } from '../src/stores/ranges.ts';
import type { ObjectInfo, ReadOptions, Store, StoredObject } from '../src/stores/store.ts';
import { MIB } from '../src/util/bytes.ts';
import { type Chunks, streamOf } from '../src/util/streams.ts';

/** Unfinished writes carry this in their name, and are never listed. */
const PARTIAL = '.symidx-partial';
const PAGE_SIZE = 1000;
const ABSENT = ['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG', 'ELOOP'];
const REFUSED = ['EACCES', 'EPERM', 'EROFS'];

function hasCode(error: unknown, codes: readonly string[]): boolean {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

function unlessAbsent(error: unknown): undefined {
  if (hasCode(error, ABSENT)) return undefined;
  throw error;
}

/** The change time is in the version, since builds and archives often pin the modification time. */
function infoOf(stats: BigIntStats | undefined): ObjectInfo | undefined {
  return stats?.isFile() ? { size: Number(stats.size), version: `${stats.mtimeNs}-${stats.ctimeNs}` } : undefined;
}

async function infoAt(path: string): Promise<ObjectInfo | undefined> {
  return infoOf(await stat(path, { bigint: true }).catch(unlessAbsent));
}

/** Where a path leads once its links are followed, even if its last parts do not exist yet. */
async function destination(path: string): Promise<string> {
  const real = await realpath(path).catch(unlessAbsent);
  return real ?? (dirname(path) === path ? path : join(await destination(dirname(path)), basename(path)));
}

async function read(key: string, path: string, { range, version }: ReadOptions): Promise<StoredObject | undefined> {
  const file = await open(path).catch(unlessAbsent);
  if (!file) return undefined;
  let streaming = false;
  try {
    const info = infoOf(await file.stat({ bigint: true }));
    if (!info) return undefined;
    checkVersion(key, info, version);
    const { start, end } = boundsOf(range, info.size);
    if (end - start > MIB) {
      streaming = true;
      const stream = file.createReadStream({ start, end: end - 1, highWaterMark: MIB });
      const strategy = { highWaterMark: 1, size: () => 1 };
      return { info, body: Readable.toWeb(stream, { strategy }) as ReadableStream<Uint8Array> };
    }
    const { buffer, bytesRead } = await file.read(new Uint8Array(end - start), 0, end - start, start);
    if (bytesRead < buffer.length) throw changed(key);
    return { info, body: streamOf(buffer) };
  } finally {
    if (!streaming) await file.close();
  }
}

async function write(key: string, path: string, chunks: Chunks): Promise<ObjectInfo> {
  const partial = join(dirname(path), `${PARTIAL}-${randomUUID()}`);
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeFile(partial, chunks, { flag: 'wx' });
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
  const info = await infoAt(path);
  if (!info) throw changed(key);
  return info;
}

/** Links to folders are not followed, so the walk cannot loop or leave the store. */
async function keysUnder(root: string, folder: string, prefix: string): Promise<string[]> {
  const entries = (await readdir(join(root, folder), { withFileTypes: true }).catch(unlessAbsent)) ?? [];
  const keys: string[][] = [];
  for (const entry of entries) {
    const key = folder + entry.name;
    if (entry.name.startsWith(PARTIAL)) continue;
    if (!entry.isDirectory()) keys.push(key.startsWith(prefix) ? [key] : []);
    else if (key.startsWith(prefix) || prefix.startsWith(`${key}/`))
      keys.push(await keysUnder(root, `${key}/`, prefix));
  }
  return keys.flat();
}

/** A store on a folder. A link that leads out of the folder is refused. */
export function diskStore(folder: string): Store {
  const root = resolve(folder);

  async function pathInside(key: string): Promise<string | undefined> {
    const [realRoot, path] = await Promise.all([destination(root), destination(join(root, key))]);
    return path.startsWith(realRoot.endsWith(sep) ? realRoot : realRoot + sep) ? join(root, key) : undefined;
  }

  async function explained<T>(key: string, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (cause) {
      if (!(cause instanceof Error && 'syscall' in cause)) throw cause;
      // The system's own message holds the folder's path, which telemetry should not.
      const code = messageOf(cause).split(',', 1)[0];
      if (hasCode(cause, REFUSED))
        throw new SymbolicationError('not_allowed', `access to ${key} is not allowed: ${code}`, { cause });
      throw new SymbolicationError('unreachable', `${key} is unreachable on disk: ${code}`, { cause });
    }
  }

  const at = <T>(key: string, call: (path: string) => Promise<T>): Promise<T> =>
    explained(key, async () => {
      const path = await pathInside(checkKey(key));
      if (path) return call(path);
      throw new SymbolicationError('not_allowed', `access to ${key} is not allowed: a link leads it out of the folder`);
    });
  const partsOf = (uploadId: string) => `${PARTIAL}-${uploadId.replace(/[^\w-]/g, '')}`;
  const abort = (uploadId: string) => at(partsOf(uploadId), (path) => rm(path, { recursive: true, force: true }));

  return {
    id: `file:${root}`,
    head: (key) => at(key, infoAt),
    get: (key, options = {}) => at(key, (path) => read(key, path, options)),
    put: (key, content) => at(key, (path) => write(key, path, contentChunks(key, content))),
    delete: (key) => at(key, async (path) => ((await infoAt(path)) ? rm(path, { force: true }) : undefined)),
    list: (prefix, cursor = '') =>
      explained(prefix, async () => {
        const keys = (await keysUnder(root, '', checkPrefix(prefix))).filter((key) => key > cursor).sort();
        const page = keys.slice(0, PAGE_SIZE);
        const described = page.map(async (key) => {
          const info = (await pathInside(key)) && (await infoAt(join(root, key)));
          return info ? [{ key, ...info }] : [];
        });
        return {
          objects: (await Promise.all(described)).flat(),
          cursor: keys.length > PAGE_SIZE ? page.at(-1) : undefined,
        };
      }),
    multipart: {
      begin: (key) => at(key, async () => randomUUID()),
      putPart: (key, uploadId, number, content) =>
        at(`${partsOf(uploadId)}/${number}`, async (path) => {
          return { number, etag: (await write(key, path, contentChunks(key, content))).version };
        }),
      async complete(key, uploadId, parts) {
        async function* joined(): AsyncGenerator<Uint8Array> {
          for (const { number } of parts)
            yield* createReadStream(join(root, checkKey(`${partsOf(uploadId)}/${number}`)));
        }
        const info = await at(key, (path) => write(key, path, joined()));
        await abort(uploadId);
        return info;
      },
      abort: (_key, uploadId) => abort(uploadId),
    },
  };
}
