import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { EXCEPTION, FILES, FRAMES, MAP, mapWith, NAME, symbolicate } from '../platforms/javascript/support.ts';
import { scratchFolder } from '../support/tools.ts';
import { BUGS, BUNDLERS, buildAndRun } from './builds.ts';

const FINGERPRINT = 'exception.fingerprint';
const folder = scratchFolder();
const enriched = async (attributes, files = FILES) =>
  (await symbolicate(attributes, files, { fingerprint: true })).attributes;

const byBug = Object.fromEntries(BUGS.map((bug) => [bug, []]));
beforeAll(async () => {
  for (const [index, bundler] of Object.keys(BUNDLERS).entries()) {
    const { files, exceptions } = await buildAndRun(bundler, join(folder, bundler), index * 3);
    for (const bug of BUGS) byBug[bug].push(await enriched({ ...exceptions[bug], bundler }, files));
  }
});

it.each(BUGS)('gives one bug one fingerprint across bundlers, minifiers and added lines: %s', (bug) => {
  // webpack maps a one-expression function that it inlined to the call, so its map no longer has that function.
  const builds = byBug[bug].filter(({ bundler }) => bug !== 'address' || bundler !== 'webpack');
  const distinct = (key) => [...new Set(builds.map((attributes) => attributes[key]))];
  expect(distinct('code.line.number')).toHaveLength(builds.length);
  expect(distinct(FINGERPRINT)).toEqual([expect.stringMatching(/^[\da-f]{32}$/)]);
});

it('gives two bugs two fingerprints, also when one helper throws for both', () => {
  expect(byBug.email[0]['code.function.name']).toBe(byBug.phone[0]['code.function.name']);
  expect(new Set(BUGS.map((bug) => byBug[bug][0][FINGERPRINT])).size).toBe(BUGS.length);
});

it('goes by the type, but not by the message or a minified type', async () => {
  const of = async (changes) => (await enriched({ ...EXCEPTION, ...changes }))[FINGERPRINT];
  expect(await of({ 'exception.message': 'as Safari words it' })).toBe(await of({}));
  expect(await of({ 'exception.type': 'RangeError' })).not.toBe(await of({}));
  expect(await of({ 'exception.type': 'Xt' })).toBe(await of({ 'exception.type': 'e' }));
});

it("names the top app frame, past the map's ignore list", async () => {
  const code = ({ name, file, line }) => ({
    'code.function.name': name,
    'code.file.path': file,
    'code.line.number': line,
  });
  expect(await enriched(EXCEPTION)).toMatchObject(code(FRAMES[0]));
  const ignoreList = [JSON.parse(MAP).sources.indexOf(FRAMES[0].file)];
  expect(await enriched(EXCEPTION, { [`${NAME}.map`]: mapWith({ ignoreList }) })).toMatchObject(code(FRAMES[2]));
});

it('keeps what the record already has', async () => {
  const own = { [FINGERPRINT]: 'mine', 'code.function.name': 'logError' };
  const attributes = await enriched({ ...EXCEPTION, ...own });
  expect(attributes).toMatchObject({ ...own, 'code.line.number': FRAMES[0].line });
});

it('gives none when no app frame resolved', async () => {
  expect(await enriched(EXCEPTION, {})).not.toHaveProperty([FINGERPRINT]);
});
