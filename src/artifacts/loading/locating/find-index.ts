import { type Failure, isFailure, SymbolicationError } from '../../../model/errors.ts';
import type { ObjectInfo } from '../../../stores/store.ts';
import { contentBundleKey, isContentKey } from '../../catalog/index.ts';
import { fitsCompileLimit, isBuiltInSteps } from '../../compiling/index.ts';
import { type IndexHead, isSameFile, looksLikeMd5, SAMPLE_SIZE, sampleDigest } from '../../index-file/index.ts';
import { buildInSteps } from '../building/turns.ts';
import type { LoadContext } from '../load-context.ts';
import { invalidate } from '../read-through.ts';
import { compileOnce, orLasting, type Wanted } from './compile-index.ts';
import { besideRaw, fallbackLocations, isDistrusted, readIndex, type StoredIndex, trust } from './index-locations.ts';

export type { Wanted };

export interface FoundIndex extends StoredIndex {
  /** No better one can be compiled, so what it lacks is no reason to look again. */
  readonly final: boolean;
}

/** The map fitted the bundle that it was compiled with, and another is stored now. */
function hasLostBundle({ origin, meta }: IndexHead, { companion }: Wanted): boolean {
  return meta.shape === true && Boolean(origin.companion && companion && origin.companion.size !== companion.info.size);
}

export function hasAllWanted({ origin, meta }: IndexHead, { companion, sourceContext }: Wanted): boolean {
  if (sourceContext && !origin.sourceContext) return false;
  // Two bundles with one map may still give their functions other names, which the shape holds.
  const hasItsShape = meta.shape === true && origin.companion !== undefined;
  if (!companion || !(meta.usesCompanion || hasItsShape)) return true;
  return origin.companion !== undefined && isSameFile(origin.companion, companion.info);
}

async function sampleMatches(
  context: LoadContext,
  key: string,
  raw: ObjectInfo,
  { origin }: IndexHead,
): Promise<boolean> {
  if (origin.raw.size !== raw.size || !origin.raw.sample) return false;
  // A store's own MD5 covers the middle of the file too.
  if (raw.md5 !== undefined && origin.raw.versions.some(looksLikeMd5)) return isSameFile(origin.raw, raw);
  const [first, last] = await Promise.all([
    context.source.read(key, { offset: 0, length: SAMPLE_SIZE }, raw.version),
    context.source.read(key, { suffix: SAMPLE_SIZE }, raw.version),
  ]);
  return Boolean(first && last && origin.raw.sample === (await sampleDigest(first.bytes, last.bytes)));
}

async function forRawFile(
  context: LoadContext,
  wanted: Wanted,
  raw: ObjectInfo,
  beside: StoredIndex | undefined,
  previous: StoredIndex | undefined,
): Promise<FoundIndex | Failure> {
  const isCurrent = ({ head }: StoredIndex) => head.kind === wanted.kind && isSameFile(head.origin.raw, raw);
  const isBest = (index: StoredIndex) =>
    isCurrent(index) && hasAllWanted(index.head, wanted) && !isDistrusted(context, index.location);

  if (beside && isBest(beside)) return { ...beside, final: false };
  const isWholeInMemory = previous?.location.place === 'cache' && previous.bytes.length >= previous.head.fileSize;
  if (isWholeInMemory && isBest(previous)) return { ...previous, final: false };
  const copies = beside ? [beside] : [];
  for (const location of await fallbackLocations(context, wanted.key, raw)) {
    const fallback = await readIndex(context, location).catch(() => undefined);
    if (fallback && isBest(fallback)) return { ...fallback, final: false };
    if (fallback) copies.push(fallback);
  }

  const mustFit = beside !== undefined && isCurrent(beside) && hasLostBundle(beside.head, wanted);
  if (isBuiltInSteps(context.shared, wanted.kind, raw.size)) {
    const isSound = beside?.head.kind === wanted.kind && !isDistrusted(context, beside.location);
    const usable = isSound && (isCurrent(beside) || (await sampleMatches(context, wanted.key, raw, beside.head)));
    // Another isolate may write the sound copy, under the damaged one's version.
    for (const { location } of copies) trust(context, location);
    return usable ? { ...beside, final: true } : buildInSteps(context, wanted.key, raw);
  }
  const compiled = await compileOnce(context, { ...wanted, mustFit }, raw);
  if ('head' in compiled) return { ...compiled, final: false };
  if (!beside || compiled.kind === 'mismatch') return compiled;
  const tooLarge = compiled.kind === 'too_large' || !fitsCompileLimit(context.shared, wanted.kind, raw.size);
  const usable = isCurrent(beside) || (tooLarge && (await sampleMatches(context, wanted.key, raw, beside.head)));
  return usable ? { ...beside, final: true } : compiled;
}

/** Once a raw file is known to have been replaced, its old index must not stand in during an outage. */
async function headOfRaw(context: LoadContext, { key, kind }: Wanted, previous: StoredIndex | undefined) {
  const raw = await context.source.head(key);
  if (raw && previous && !isSameFile(previous.head.origin.raw, raw))
    await invalidate(context, context.cacheKey(`${kind} head`, key));
  return raw;
}

/** A file that is stored by its content never changes, so its index needs no look at it. */
async function findByContent(context: LoadContext, wanted: Wanted, previous: StoredIndex | undefined) {
  const serves = ({ head, location }: StoredIndex) =>
    head.kind === wanted.kind &&
    (!wanted.sourceContext || head.origin.sourceContext) &&
    !isDistrusted(context, location);
  const index = previous && serves(previous) ? previous : await orLasting(readIndex(context, besideRaw(wanted.key)));
  if (index && 'head' in index && serves(index)) {
    return { location: index.location, head: index.head, bytes: index.bytes, final: false };
  }
  const key = contentBundleKey(wanted.key);
  const info = key === undefined ? undefined : await orLasting(context.source.head(key));
  const companion = key !== undefined && info && 'size' in info ? { key, info } : undefined;
  return findByRawFile(context, { ...wanted, companion }, previous);
}

/** Finds the index that is true to the raw file at `wanted.key` now, compiling one if there is none. */
export function findIndex(context: LoadContext, wanted: Wanted, previous?: StoredIndex): Promise<FoundIndex | Failure> {
  return (isContentKey(wanted.key) ? findByContent : findByRawFile)(context, wanted, previous);
}

async function findByRawFile(
  context: LoadContext,
  wanted: Wanted,
  previous: StoredIndex | undefined,
): Promise<FoundIndex | Failure> {
  const { key, kind } = wanted;
  const [raw, read] = await Promise.all([
    orLasting(headOfRaw(context, wanted, previous)),
    orLasting(readIndex(context, besideRaw(key))),
  ]);
  const index = read instanceof SymbolicationError || read?.head.kind !== kind ? undefined : read;
  if (raw && !(raw instanceof SymbolicationError)) return forRawFile(context, wanted, raw, index, previous);

  // Without the right to list, S3 refuses a missing key, so a refusal may be an index-only upload too.
  if (index && !index.head.origin.derived) return { ...index, final: true };
  if (isFailure(read, 'corrupt')) {
    return { kind: 'corrupt', message: `${besideRaw(key).key} is corrupt: ${read.message}; upload it again` };
  }
  return raw ?? { kind: 'missing', message: `${key} is missing` };
}
