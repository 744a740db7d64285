import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES } from '../platforms/javascript/engines.ts';
import { installedFor, scratchFolder } from '../support/tools.ts';
import { BUNDLERS } from './bundlers.ts';
import { readOthers, readOwn, refusedShare, UPLOADS } from './measure.ts';
import { buildReleases, OWN } from './releases.ts';

const tools = installedFor('wrong-build');
const scratch = scratchFolder();

const allBut = (pattern) => Object.keys(BUNDLERS).filter((name) => !pattern.test(name));

/** The weights were set on the first three. The slow bundlers are shared out, and Hermes 0.12 cannot run marked. */
const APPS = [
  {
    libraries: ['marked', 'mustache', 'js-yaml'],
    hops: { seed: 1, count: 120 },
    bundlers: allBut(/Metro|Hermes|apart/),
  },
  { libraries: ['acorn', 'immutable'], hops: { seed: 2, count: 120 }, bundlers: allBut(/TypeScript|^webpack$/) },
  { libraries: ['markdown-it', 'zod', 'rxjs'], hops: { seed: 3, count: 120 }, bundlers: allBut(/^Metro$|^webpack$/) },
  { libraries: ['graphql', 'moment'], hops: { seed: 4, count: 120 }, bundlers: allBut(/Metro|Hermes|apart/) },
  { libraries: ['lodash', 'immer'], hops: { seed: 5, count: 120 }, bundlers: allBut(/TypeScript|^webpack$/) },
];

const isUsualV8 = ({ engine, bundler }) => engine === 'Node' && /^(esbuild|terser|Vite|webpack)/.test(bundler);

/** Which traces, and the least share of them that is refused with each of `UPLOADS`. */
const CASES = {
  'all that can be told apart': [({ identical }) => !identical, [0.92, 0.47, 0.24]],
  all: [() => true, [0.64, 0.33, 0.17]],
  misread: [({ misread }) => misread, [0.87, 0.47, 0.24]],
  'five frames moved': [({ moved }) => moved >= 5, [0.99, 0.65, 0.34]],
  'V8 and a usual minifier, five moved': [(trace) => isUsualV8(trace) && trace.moved >= 5, [0.99, 0.9, 0.52]],
};

const percentOf = (traces) => `${(100 * refusedShare(traces)).toFixed(1)}% of ${traces.length}`;

describe.skipIf(!tools)('a trace of five or more distinct frames', () => {
  const built = [];
  beforeAll(async () => {
    const engines = ENGINES.filter((engine) => engine.found && engine.name !== 'Chromium');
    for (const app of APPS) {
      const options = { folder: join(scratch, app.libraries[0]), tools, bundlers: app.bundlers, engines };
      built.push(await buildReleases(app, options));
    }
  }, 1_800_000);

  const name = "is refused by a neighbouring release's %s, and never by its own";
  it.for(Object.keys(UPLOADS))(name, { timeout: 1_800_000 }, async (upload) => {
    const [own, others] = [[], []];
    for (const releases of built) {
      own.push(...(await readOwn(releases[OWN], UPLOADS[upload])));
      const app = APPS[built.indexOf(releases)].libraries.join(' + ');
      others.push(...(await readOthers(releases, UPLOADS[upload])).map((trace) => ({ ...trace, app })));
    }
    const report = [`${upload}: its own refuses ${own.filter(({ refused }) => refused).length} of ${own.length}`];
    expect.soft(own.filter(({ refused }) => refused)).toEqual([]);
    for (const [which, [isOne, floors]] of Object.entries(CASES)) {
      const traces = others.filter(isOne);
      report.push(`${which}: ${percentOf(traces)}`);
      expect.soft(refusedShare(traces), which).toBeGreaterThanOrEqual(floors[Object.keys(UPLOADS).indexOf(upload)]);
    }
    const identical = others.filter((trace) => trace.identical);
    report.push(`identical: ${percentOf(identical)}, and ${identical.filter(({ misread }) => misread).length} misread`);
    const distinct = others.filter((trace) => !trace.identical);
    for (const field of ['app', 'change', 'bundler', 'engine']) {
      for (const [value, traces] of Map.groupBy(distinct, (trace) => trace[field])) {
        report.push(`can be told apart, ${value}: ${percentOf(traces)}`);
      }
    }
    console.log(report.join('\n  '));
  });
});
