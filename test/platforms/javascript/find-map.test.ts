import { describe, expect, it } from 'vitest';
import { SymbolicationError } from '../../../src/index.ts';
import { bytesOf, counted, library, storeWith } from '../../support/library.ts';
import { BUNDLE, CODE, FILES, FRAMES, MAP, mapWith, NAME, STACK, symbolicate, URL } from './support.ts';

const [first] = FRAMES;
const UUID = '6a8f0c1e-52b7-4d39-9c44-0e7b1d2f3a5b';
const OTHER_ID = '11111111-2222-4333-8444-555555555555';
const BUILD = 'app.debug.source_map_uuid';
const RESOLVED = { function: first.name, file: first.file, line: first.line, column: first.column, resolved: true };

const exception = (url = URL) => ({ [STACK]: `Error\n    at p (${url}:1:${first.at})` });
const linking = (url) => `${CODE}//# sourceMappingURL=${url}\n`;
const inlining = (map) => linking(`data:application/json;charset=utf-8;base64,${Buffer.from(map).toString('base64')}`);
const under = (folder, files) => Object.fromEntries(Object.entries(files).map(([key, file]) => [folder + key, file]));
const frameFor = async (...args) => (await symbolicate(...args)).frames[0];
const DECOY = mapWith({ sources: JSON.parse(MAP).sources.map(() => 'decoy.ts') });

it.each(
  Object.entries({
    'a link that wins over the usual name': { [NAME]: linking('m/x.map'), 'm/x.map': MAP, [`${NAME}.map`]: DECOY },
    'a full URL': { [NAME]: linking('https://maps.invalid/private/x%20y.map?token=1'), 'x y.map': MAP },
    'a link that climbs': { [NAME]: linking('../../x.map'), 'x.map': MAP },
    'a hidden map': { [NAME]: CODE, [`${NAME}.map`]: MAP },
    'a map without its bundle': { [`${NAME}.map`]: MAP },
    'a small inline map': { [NAME]: inlining(MAP) },
    'an inline map longer than the tail': { [NAME]: inlining(mapWith({ x_padding: 'x'.repeat(20_000) })) },
    'a percent-encoded inline map': { [NAME]: linking(`data:application/json,${encodeURIComponent(MAP)}`) },
    'names from the bundle': { [NAME]: BUNDLE, [`${NAME}.map`]: mapWith({ sourcesContent: undefined }) },
  }),
)('finds %s', async (_case, files) => {
  expect(await frameFor(exception(), files)).toMatchObject(RESOLVED);
});

it("finds a dependency's map when the file is named for its package", async () => {
  const frame = await frameFor(exception('/app/node_modules/@shop/checkout/dist/checkout.min.js'), {
    'checkout.min.js.map': MAP,
  });
  expect(frame).toMatchObject(RESOLVED);
});

describe("a build's folder", () => {
  it.each([
    [UUID, UUID.toUpperCase()],
    [UUID.toUpperCase(), UUID],
  ])('is found as %s when stored as %s', async (sent, stored) => {
    expect(await frameFor({ ...exception(), [BUILD]: sent }, under(`${stored}/`, FILES))).toMatchObject(RESOLVED);
  });

  it("is never replaced by another build's", async () => {
    const files = { ...FILES, ...under(`${OTHER_ID}/`, FILES) };
    for (const id of [UUID, '.', `x/../${OTHER_ID}`]) {
      const frame = await frameFor({ ...exception(), [BUILD]: id }, files);
      expect(frame).toMatchObject({ resolved: false, reason: expect.stringContaining(`${id}/${NAME}`) });
    }
  });
});

it('tells files of one name apart with key_by: url_path', async () => {
  const files = { ...under('assets/', FILES), [`${NAME}.map`]: DECOY };
  expect(await frameFor(exception(), files, { key_by: 'url_path' })).toMatchObject(RESOLVED);
  expect(await frameFor(exception(`https://h/admin/${NAME}`), files, { key_by: 'url_path' })).toMatchObject({
    resolved: false,
  });
});

describe('a store that fails', () => {
  const failing = async (files, kind, fails) => {
    const store = await storeWith(files);
    const guarded = (method) => async (key, options) => {
      if (fails(key)) throw new SymbolicationError(kind, `${key}: ${kind}`);
      return store[method](key, options);
    };
    return library({ ...store, get: guarded('get'), head: guarded('head') });
  };

  it('may refuse what is missing, as S3 does', async () => {
    const key = `${UUID.toUpperCase()}/${NAME}.map`;
    const { symbolicate } = await failing({ [key]: MAP }, 'not_allowed', (asked) => !asked.startsWith(key));
    expect((await symbolicate({ ...exception(), [BUILD]: UUID })).frames[0]).toMatchObject(RESOLVED);
  });

  it('costs only the frames of the file it fails for', async () => {
    const { symbolicate } = await failing(FILES, 'unreachable', (key) => key === 'down.js');
    const { frames } = await symbolicate({ [STACK]: `f@https://h/down.js:1:1\np@${URL}:1:${first.at}` });
    expect(frames).toMatchObject([{ resolved: false, reason: 'down.js: unreachable' }, RESOLVED]);
  });
});

describe('debug IDs', () => {
  const IDS = 'emb.js_file_bundle_ids';
  const renamed = 'https://cdn.example.com/renamed.js';
  const uploaded = async (files) => {
    const shop = library(await storeWith({}));
    for (const [key, text] of Object.entries(files)) {
      await shop.session().upload(key, { size: bytesOf(text).length, stream: new Blob([text]).stream() });
    }
    return async (attributes) => (await shop.symbolicate(attributes)).frames[0];
  };

  it.each([
    [
      'the JSON of stacks',
      JSON.stringify({ [`Error\n    at ${renamed}:1:9\n    at ${URL}:1:1`]: UUID.replaceAll('-', '') }),
    ],
    ['a map of URLs', { [renamed]: UUID.toUpperCase() }],
  ])('find a map under any name, sent as %s', async (_form, table) => {
    const frameOf = await uploaded({ 'v2/x.map': mapWith({ debugId: UUID }), 'renamed.js.map': DECOY });
    expect(await frameOf({ ...exception(renamed), [IDS]: table })).toMatchObject(RESOLVED);
  });

  it.each(['{', 'null', JSON.stringify({ [URL]: UUID })])(
    'give way to the name when the table is %s',
    async (table) => {
      expect(await frameFor({ ...exception(), [IDS]: table })).toMatchObject(RESOLVED);
    },
  );

  it("refuse another build's map", async () => {
    const map = { [`${NAME}.map`]: mapWith({ debugId: OTHER_ID }) };
    const refused = { resolved: false, reason: expect.stringContaining('from another build') };
    expect(await frameFor({ ...exception(), [IDS]: { [URL]: UUID } }, map)).toMatchObject(refused);
    expect(await frameFor(exception(), { ...map, [NAME]: `${BUNDLE}\n//# debugId=${UUID}` })).toMatchObject(refused);
  });
});

it.each(Object.entries({ 'with its bundle': FILES, alone: { [`${NAME}.map`]: MAP } }))(
  'reads a large indexed map %s in at most 5 requests, and then in none',
  async (_case, files) => {
    const mappings = JSON.parse(MAP).mappings + ';AAAA,CACC,CADD'.repeat(100_000);
    const store = await storeWith(under(`${UUID}/`, { ...files, [`${NAME}.map`]: mapWith({ mappings }) }));
    const attributes = { ...exception(), [BUILD]: UUID };
    await library(store).symbolicate(attributes);

    const { store: watched, calls, bytesRead } = counted(store);
    const cold = library(watched);
    expect((await cold.symbolicate(attributes)).frames[0]).toMatchObject(RESOLVED);
    expect(calls.length).toBeLessThanOrEqual(5);
    expect(bytesRead()).toBeLessThanOrEqual(256 * 1024);
    calls.length = 0;
    await cold.symbolicate(attributes);
    expect(calls).toEqual([]);
  },
);
