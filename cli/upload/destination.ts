import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { type ArtifactState, artifactState } from '../../src/artifacts/state.ts';
import { parseConfig } from '../../src/config/config.ts';
import type { SessionHost } from '../../src/session.ts';
import type { ObjectInfo, SizedStream } from '../../src/stores/store.ts';
import { Symbolicator } from '../../src/symbolicator.ts';
import { diskStore } from '../disk-store.ts';
import { UsageError } from '../errors.ts';
import { loadModule } from '../modules.ts';
import { type BucketOptions, bucketAt, configInput, storesOf } from '../stores.ts';
import { workerDestination } from './worker-destination.ts';

export interface Destination {
  state(key: string): Promise<ArtifactState>;
  /** Stores a raw file unread, or an index with its ids. */
  put(key: string, content: SizedStream): Promise<ObjectInfo>;
  /** Deletes a raw file with its index, or an index alone. */
  remove(key: string): Promise<void>;
}

export interface DestinationOptions extends BucketOptions {
  readonly to?: string;
  readonly token?: string;
  readonly config?: string;
}

export function storeDestination(store: SessionHost['store']): Destination {
  const session = new Symbolicator({ loadModule }).session({ store });
  return {
    state: async (key) => artifactState(session.storeOfKey(key), key),
    put: (key, content) => session.upload(key, content, { compile: false }),
    remove: (key) => session.remove(key),
  };
}

/** For a dry run. Without a destination, everything counts as new. */
export function withoutWrites(destination: Destination | undefined): Destination {
  return {
    state: async (key) => destination?.state(key) ?? {},
    async put(_key, { size, stream }) {
      await stream.cancel();
      return { size, version: '' };
    },
    remove: async () => undefined,
  };
}

function destinationAt(to: string, options: DestinationOptions): Destination {
  if (/^https?:\/\//i.test(to)) return workerDestination(to, options.token);
  const bucket = bucketAt(to, options);
  if (bucket) return storeDestination(bucket);
  if (to.startsWith('file://')) return storeDestination(diskStore(fileURLToPath(to)));
  // A host name without its scheme must not quietly become a new folder.
  if (existsSync(to) || /^(?:[./\\]|[a-z]:\\)/i.test(to) || !/^[^/]*[.:]/.test(to))
    return storeDestination(diskStore(to));
  throw new UsageError(`--to takes https://…, s3://…, gs://… or a folder; for a new folder write ./${to}`);
}

export async function openDestination(options: DestinationOptions): Promise<Destination | undefined> {
  const to = options.to ?? (options.config === undefined ? process.env.SYMBOLICATOR_URL?.trim() : undefined);
  if (to) return destinationAt(to, options);
  if (options.config === undefined) return undefined;
  const noStore = () => {
    throw new UsageError(`${options.config} names no store for this kind of file; add one, or use --to`);
  };
  return storeDestination(storesOf(parseConfig(await configInput(options.config)), noStore));
}
