import { type Failure, isFailure, SymbolicationError } from '../errors.ts';
import { checkKey, invalidKey, isValidKey } from '../stores/keys.ts';
import type { ObjectInfo } from '../stores/store.ts';
import { KIB } from '../util/bytes.ts';
import { decodeText } from '../util/text.ts';
import {
  type Artifacts,
  INDEX_KINDS,
  type Index,
  type IndexQuery,
  normaliseId,
  type ObjectTail,
  TAIL_SIZE,
} from './artifacts.ts';
import { findIndex, hasAllWanted, type Wanted } from './find-index.ts';
import { ID_PREFIX, idKey } from './ids.ts';
import { rawKeyOf, readHead } from './index-file.ts';
import { FIRST_READ_SIZE, guestKey, type IndexHome } from './index-homes.ts';
import { type LocatedIndex, lookup } from './lookup.ts';
import { type Finding, forget, recall } from './recent.ts';
import type { Scope } from './scope.ts';

const NO_BYTES = new Uint8Array(0);

type IndexFacts = { readonly home: IndexHome; readonly final: boolean } | Failure;
type TailFacts = ObjectInfo | Failure | null;

const plain = ({ kind, message }: Failure): Failure => ({ kind, message });

/** `Artifacts` on a store, behind the memory cache and the shared cache. */
export class StoreArtifacts implements Artifacts {
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async open({ candidates, kind, companion, sourceContext }: IndexQuery): Promise<Index> {
    const tried: string[] = [];
    let refusal: Failure | undefined;
    for (const candidate of candidates) {
      const byKey = typeof candidate === 'string';
      tried.push(byKey ? candidate : `the id ${candidate.id}`);
      const key = byKey ? candidate : await this.#keyOfId(candidate.id);
      if (key === undefined) continue;
      const found = await this.#locate({ key, kind, companion, sourceContext });
      if ('head' in found) {
        if (!byKey && !found.head.meta.ids.includes(normaliseId(candidate.id))) continue;
        return { key, meta: found.head.meta, lookup: (request, read) => lookup(this.#scope, found, request, read) };
      }
      if (found.kind === 'not_allowed' || found.kind === 'invalid_key') refusal ??= found;
      else if (found.kind !== 'missing') throw new SymbolicationError(found.kind, found.message);
    }
    if (refusal) throw new SymbolicationError(refusal.kind, `${refusal.message} (tried ${tried.join(', ')})`);
    throw new SymbolicationError('missing', `the artifact is missing; upload it (tried ${tried.join(', ')})`);
  }

  async tail(key: string): Promise<ObjectTail | undefined> {
    const scope = this.#scope;
    const found = await recall<TailFacts, ObjectTail | Failure | undefined>(scope, {
      cacheKey: scope.cacheKey('tail', key),
      subject: key,
      ask: async () => {
        try {
          const tail = await scope.source.read(checkKey(key), { suffix: TAIL_SIZE });
          return { facts: tail?.info ?? null, bytes: tail?.bytes ?? NO_BYTES };
        } catch (error) {
          if (isFailure(error, 'not_allowed', 'invalid_key')) return { facts: plain(error), bytes: NO_BYTES };
          throw error;
        }
      },
      interpret: ({ facts, bytes }) => (facts && 'size' in facts ? { info: facts, bytes } : (facts ?? undefined)),
    });
    if (found && 'kind' in found) throw new SymbolicationError(found.kind, found.message);
    return found;
  }

  async keysUnder(prefix: string): Promise<readonly string[]> {
    const scope = this.#scope;
    return recall<string[], string[]>(scope, {
      cacheKey: scope.cacheKey('list', prefix),
      subject: prefix,
      ask: async () => {
        const listing = await scope.source.list(prefix).catch(unlessRefused);
        const keys = (listing?.objects ?? []).map(({ key }) => rawKeyOf(key));
        return { facts: [...new Set(keys)].filter((key) => !key.startsWith(ID_PREFIX)), bytes: NO_BYTES };
      },
      interpret: ({ facts }) => facts,
    });
  }

  /** Drops what this isolate and its cache remember of a key that was just written or deleted. */
  async forget(key: string): Promise<void> {
    const scope = this.#scope;
    const rawKey = rawKeyOf(key);
    const folder = rawKey.slice(0, rawKey.lastIndexOf('/') + 1);
    const cacheKeys = key.startsWith(ID_PREFIX)
      ? [scope.cacheKey('id', key)]
      : [scope.cacheKey('list', folder), ...['tail', ...INDEX_KINDS].map((what) => scope.cacheKey(what, rawKey))];
    await Promise.all(cacheKeys.map((cacheKey) => forget(scope, cacheKey)));
  }

  #keyOfId(id: string): string | undefined | Promise<string | undefined> {
    const scope = this.#scope;
    const name = idKey(id);
    if (name === undefined) return undefined;
    return recall<null, string | undefined>(scope, {
      cacheKey: scope.cacheKey('id', name),
      subject: `the id ${id}`,
      ask: async () => {
        const range = { offset: 0, length: KIB };
        const found =
          (await scope.source.read(name, range).catch(unlessRefused)) ??
          (await scope.indexStore?.read(await guestKey(scope, name), range));
        return { facts: null, bytes: found?.bytes ?? NO_BYTES };
      },
      interpret: ({ bytes }) => [decodeText(bytes).trim()].find(isValidKey),
    });
  }

  #locate(wanted: Wanted): LocatedIndex | Failure | Promise<LocatedIndex | Failure> {
    const scope = this.#scope;
    const { key } = wanted;
    const cacheKey = scope.cacheKey(wanted.kind, key);
    return recall<IndexFacts, LocatedIndex | Failure>(scope, {
      cacheKey,
      subject: key,
      ask: async (previous): Promise<Finding<IndexFacts>> => {
        if (!isValidKey(key)) return { facts: plain(invalidKey(key)), bytes: NO_BYTES };
        const found = await findIndex(scope, wanted, previous && 'head' in previous ? previous : undefined);
        if ('head' in found) return { facts: { home: found.home, final: found.final }, bytes: found.bytes };
        scope.isolate.observer.fetchFailed?.(found.kind);
        return { facts: plain(found), bytes: NO_BYTES };
      },
      interpret: ({ facts, bytes }) => {
        if (!('home' in facts)) return facts;
        const head = readHead(bytes);
        const content = `${head.origin.raw.versions[0]}\n${head.fileSize}\n${head.checksum}`;
        const identity = scope.cacheKey('blocks', `${key}\n${content}`);
        return { ...facts, key, head, bytes, cacheKey, identity, directory: head.directory };
      },
      suits: (found) => !('head' in found) || found.final || hasAllWanted(found.head, wanted),
      shareable: ({ facts, bytes }) => ({
        facts,
        bytes: bytes.length > FIRST_READ_SIZE ? bytes.subarray(0, readHead(bytes).size) : bytes,
      }),
    });
  }
}

function unlessRefused(error: unknown): undefined {
  if (isFailure(error, 'not_allowed', 'invalid_key')) return undefined;
  throw error;
}
