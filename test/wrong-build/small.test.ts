import { beforeAll, expect, it } from 'vitest';
import { ENGINES } from '../platforms/javascript/engines.ts';
import { ROOT } from '../support/corpus.ts';
import { scratchFolder } from '../support/tools.ts';
import { readOthers, readOwn, refusedShare, UPLOADS } from './measure.ts';
import { buildReleases, OWN } from './releases.ts';

const APP = { libraries: ['semver'], hops: { seed: 7, count: 40 } };
const options = {
  folder: scratchFolder(),
  tools: ROOT,
  bundlers: ['esbuild', 'coarse, minified'],
  changes: ['an added import'],
  engines: ENGINES.filter(({ name, found }) => found && ['Node', 'JavaScriptCore'].includes(name)),
};

let releases;
beforeAll(async () => {
  releases = await buildReleases(APP, options);
});

it.each([
  ['script and map', 0.9, () => true],
  ['map alone', 0.9, ({ bundler, engine, moved }) => bundler === 'esbuild' && engine === 'Node' && moved >= 5],
])("with the %s, refuses the next release's map and never a trace's own", async (upload, share, hasEvidence) => {
  const own = await readOwn(releases[OWN], UPLOADS[upload]);
  expect(own.filter(({ refused }) => refused)).toEqual([]);
  const traces = (await readOthers(releases, UPLOADS[upload])).filter(hasEvidence);
  expect(traces.length).toBeGreaterThan(20);
  expect(refusedShare(traces)).toBeGreaterThanOrEqual(share);
});
