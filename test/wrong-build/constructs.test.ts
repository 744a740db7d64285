import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES } from '../platforms/javascript/engines.ts';
import { ROOT } from '../support/corpus.ts';
import { installedFor, scratchFolder } from '../support/tools.ts';
import { BUNDLERS } from './bundlers.ts';
import { readOwn, UPLOADS } from './measure.ts';
import { buildReleases, bunIn, OWN } from './releases.ts';

const APP = { libraries: [], hops: { seed: 9, count: 200 }, hasConstructs: true };
const tools = installedFor('wrong-build');

function neverRefused(optionsOf) {
  const folder = scratchFolder();
  let release;
  beforeAll(async () => {
    release = (await buildReleases(APP, { folder, changes: [], ...optionsOf() }))[OWN];
  });

  it.each(Object.keys(UPLOADS))('is never refused by its own %s', async (upload) => {
    for (const { stacks } of release.runs) expect(stacks.length).toBeGreaterThan(300);
    expect((await readOwn(release, UPLOADS[upload])).filter(({ refused }) => refused)).toEqual([]);
  });
}

describe('a frame at any construct of the language, in Node after esbuild', () => {
  neverRefused(() => ({ tools: ROOT, bundlers: ['esbuild'], engines: ENGINES.filter(({ name }) => name === 'Node') }));
});

describe.skipIf(!tools)('a frame at any construct of the language, in any engine after any bundler', () => {
  const engines = () => [...ENGINES.filter(({ found }) => found), bunIn(tools)];
  neverRefused(() => ({ tools, bundlers: Object.keys(BUNDLERS), engines: engines() }));
});
