import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { buildPeer, describeFrames, sampleFrames } from '../../../bench/proguard/peer.ts';
import { retrace } from '../../../src/formats/proguard.ts';
import { corpusPath, hasCorpus } from '../../support/corpus.ts';
import { library, storeWith } from '../../support/library.ts';
import { findTool } from '../../support/tools.ts';

const MAPPINGS = ['mapping.txt', 'mapping-r8.txt', 'mapping-outline-complex.txt'];

async function opened(name) {
  const path = corpusPath('r8', name);
  const text = readFileSync(path, 'utf8');
  const store = await storeWith({ [name]: text });
  return { path, text, store, index: await library(store).open('proguard', name) };
}

describe.skipIf(!hasCorpus)('real mappings', () => {
  test.for(MAPPINGS)('%s compiles to at most 40% of its size', async (name) => {
    const { text, store, index } = await opened(name);
    expect(index.meta.classes).toBe(text.match(/^\S+ -> \S+:/gm).length);
    expect((await store.head(`${name}.symidx`)).size).toBeLessThan(0.4 * text.length);
  });

  test.skipIf(!findTool('cargo')).for(MAPPINGS)("every range of %s agrees with Sentry's crate", async (name) => {
    const { path, text, index } = await opened(name);
    const frames = sampleFrames(text, Number.POSITIVE_INFINITY);
    const answers = buildPeer()('answers', path, frames).split('\n');
    expect(frames.length).toBeGreaterThan(1000);
    for (const [number, frame] of frames.entries()) {
      const ours = describeFrames((await retrace(index, [frame]))[0]);
      // Retrace drops the synthesized frames that the crate marks, and folds overloads that print alike.
      const real = answers[number].split(' ').filter((each) => !each.startsWith('*'));
      expect([real.join(' '), [...new Set(real)].join(' ')], describeFrames([frame])).toContain(ours);
    }
  });
});
