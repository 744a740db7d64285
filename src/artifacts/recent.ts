import { failureOf } from '../errors.ts';
import { concat, viewOf } from '../util/bytes.ts';
import { crc32 } from '../util/crc32.ts';
import type { Scope } from './scope.ts';

/** How long anything learnt from a store is believed, misses included, across both caches together. */
const FRESH_MS = 30_000;

/** Something learnt from a store: JSON facts, and bytes. */
export interface Finding<Facts> {
  readonly facts: Facts;
  readonly bytes: Uint8Array;
}

export interface Question<Facts, Answer> {
  readonly cacheKey: string;
  /** For messages. */
  readonly subject: string;
  /** `previous` is the answer that has just gone stale, if it is still in memory. */
  ask(previous: Answer | undefined): Promise<Finding<Facts>>;
  /** Makes the form that is kept in memory. */
  interpret(finding: Finding<Facts>): Answer;
  /** Says no to an answer that is fresh but does not serve this caller. */
  suits?(answer: Answer): boolean;
  /** The part of a finding that goes to the shared cache, where the whole is too much. */
  shareable?(finding: Finding<Facts>): Finding<Facts>;
}

interface Dated<Answer> {
  readonly learntAt: number;
  readonly answer: Answer;
}

const PREFIX_SIZE = 16;

function encode(learntAt: number, { facts, bytes }: Finding<unknown>): Uint8Array {
  const json = new TextEncoder().encode(JSON.stringify(facts));
  const entry = concat([new Uint8Array(PREFIX_SIZE), json, bytes]);
  const view = viewOf(entry);
  view.setUint32(4, json.length, true);
  view.setFloat64(8, learntAt, true);
  view.setUint32(0, crc32(entry.subarray(4)), true);
  return entry;
}

function decode<Facts>(entry: Uint8Array | undefined): Dated<Finding<Facts>> | undefined {
  if (!entry || entry.length < PREFIX_SIZE) return undefined;
  const view = viewOf(entry);
  if (view.getUint32(0, true) !== crc32(entry.subarray(4))) return undefined;
  const jsonEnd = PREFIX_SIZE + view.getUint32(4, true);
  const facts: Facts = JSON.parse(new TextDecoder().decode(entry.subarray(PREFIX_SIZE, jsonEnd)));
  return { learntAt: view.getFloat64(8, true), answer: { facts, bytes: entry.subarray(jsonEnd) } };
}

function serves<Answer>(
  scope: Scope,
  question: Question<unknown, Answer>,
  { learntAt, answer }: Dated<Answer>,
): boolean {
  return Math.abs(scope.isolate.now() - learntAt) < FRESH_MS && (question.suits?.(answer) ?? true);
}

async function learn<Facts, Answer>(scope: Scope, question: Question<Facts, Answer>): Promise<Answer> {
  const { lru, now, observer } = scope.isolate;
  const { cacheKey } = question;
  const keep = (dated: Dated<Answer>, finding: Finding<Facts>) => {
    lru.set(cacheKey, dated, finding.bytes.length + 2 * JSON.stringify(finding.facts).length);
    return dated.answer;
  };
  const cached = decode<Facts>(await scope.cache.get(cacheKey));
  if (cached) {
    const dated = { learntAt: cached.learntAt, answer: question.interpret(cached.answer) };
    if (serves(scope, question, dated)) return keep(dated, cached.answer);
  }
  const learntAt = now();
  const finding = await question.ask(lru.get<Dated<Answer>>(cacheKey)?.answer).catch((error: unknown) => {
    observer.fetchFailed?.(failureOf(error).kind);
    throw error;
  });
  const entry = encode(learntAt, question.shareable?.(finding) ?? finding);
  scope.waitUntil(scope.cache.put(cacheKey, entry, FRESH_MS / 1000));
  return keep({ learntAt, answer: question.interpret(finding) }, finding);
}

/** Answers from memory, else from the shared cache, else from the store. */
export function recall<Facts, Answer>(scope: Scope, question: Question<Facts, Answer>): Answer | Promise<Answer> {
  const known = scope.isolate.lru.get<Dated<Answer>>(question.cacheKey);
  const hit = known !== undefined && serves(scope, question, known);
  scope.isolate.observer.cacheRead?.('memory', hit);
  if (hit) return known.answer;
  return scope.deadline.wait(question.subject, () => scope.share(question.cacheKey, () => learn(scope, question)));
}

export async function forget(scope: Scope, cacheKey: string): Promise<void> {
  scope.isolate.lru.delete(cacheKey);
  await scope.cache.delete(cacheKey);
}
