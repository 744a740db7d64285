import { describe, expect, test } from 'vitest';
import { symbolicatePlain } from '../src/index.ts';
import { small } from './artifacts/bundles.ts';
import { library, storeWith } from './support/library.ts';

const [a, b] = [small('a'), small('b')];
const inFolder = (folder, { files }) => Object.entries(files).map(([key, content]) => [`${folder}/${key}`, content]);
const store = await storeWith(Object.fromEntries([...inFolder('one', a), ...inFolder('two', b)]));
const exception = (build, more) => ({ ...a.trace(0.5).attributes, 'app.debug.source_map_uuid': build, ...more });

function together(isolate, records) {
  const session = isolate.session();
  return Promise.all(records.map((record) => symbolicatePlain(session, record)));
}

describe('exceptions with the same text in one batch', () => {
  const arrays = (column) => ({
    'exception.structured_stacktrace.urls': ['https://app.example/main.js'],
    'exception.structured_stacktrace.lines': [1],
    'exception.structured_stacktrace.columns': [column],
  });

  test.each([
    ['nothing', exception('one')],
    ['an attribute that plays no part', exception('one', { 'session.id': '7' })],
    ['their build', exception('two')],
    ['having an original already', exception('one', { 'exception.stacktrace.original': 'kept' })],
    ['being symbolicated already', exception('one', { 'exception.symbolicator.failed': false })],
    ['their arrays', exception('one', arrays(22))],
  ])('that differ in %s each get what they would get alone', async (_difference, other) => {
    const records = [exception('one'), other, other, exception('one', arrays(8)), other, exception('one')];
    const alone = await Promise.all(records.map((record) => library(store).symbolicate(record)));
    expect(alone[0].frames).toMatchObject(a.trace(0.5).frames);
    expect(await together(library(store), records)).toEqual(alone);
  });

  test('are looked up once, and all counted', async () => {
    const seen = { reads: 0, traces: 0 };
    const isolate = library(store, { observer: { cacheRead: () => seen.reads++, traceHandled: () => seen.traces++ } });
    await together(isolate, [exception('one')]);
    const readsForOne = seen.reads;
    await together(isolate, Array(10).fill(exception('one')));
    expect(seen).toEqual({ reads: 2 * readsForOne, traces: 11 });
  });

  test('are all charged to the budget', async () => {
    const results = await together(
      library(store, { host: { budget: { frames: 2 } } }),
      Array(4).fill(exception('one')),
    );
    expect(results.map(({ attributes }) => attributes['exception.symbolicator.failed'])).toEqual([
      false,
      false,
      true,
      true,
    ]);
  });
});
