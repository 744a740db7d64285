import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inShell } from '../platforms/javascript/engines.ts';
import { CHANGES, writeApp } from './apps.ts';
import { buildAll, hermesIn } from './bundlers.ts';

export const OWN = 'none';

export const bunIn = (tools) => ({
  name: 'Bun',
  run: (scripts, folder) =>
    inShell(join(tools, 'node_modules/@oven/bun-linux-x64-baseline/bin/bun'), 'console.log', scripts, folder),
});

const URLS = { Hermes: 'address at app.js', Bun: '/srv/shop/app.js' };
const SCRIPT = /(?:address at )?[^\s(@]*app-\d+\.(?:js|hbc)(?:\?v=1)?/g;

/** Runs each build in each engine that can. Every stack's script is then called `app.js`. */
async function runBuilds(builds, { folder, tools, engines }) {
  const runs = [];
  const add = (bundler, engine, stacks) => {
    const url = URLS[engine] ?? 'https://shop.example.com/app.js';
    runs.push({ bundler, engine, stacks: stacks.map((stack) => stack.replace(SCRIPT, url)) });
  };
  const named = Object.entries(builds).map(([bundler, build], n) => ({ bundler, ...build, name: `app-${n}` }));
  const scripts = named.filter(({ code }) => code);
  for (const engine of engines) {
    const results = await engine.run(Object.fromEntries(scripts.map(({ name, code }) => [`${name}.js`, code])), folder);
    for (const { bundler, name } of scripts) add(bundler, engine.name, results[`${name}.js`]);
  }
  for (const { bundler, name, bytecode } of named.filter(({ bytecode }) => bytecode)) {
    writeFileSync(join(folder, `${name}.hbc`), bytecode, 'base64');
    const printed = execFileSync(hermesIn(tools, 'hermes'), [`${name}.hbc`], { cwd: folder, maxBuffer: 1 << 28 });
    add(bundler, 'Hermes', JSON.parse(printed));
  }
  return runs;
}

/** `{ change: { builds, runs } }`, with the builds by bundler. The libraries come from `node_modules` in `tools`. */
export async function buildReleases(app, options) {
  const { folder, tools, bundlers, changes = Object.keys(CHANGES) } = options;
  const dist = join(folder, 'dist');
  mkdirSync(dist, { recursive: true });
  symlinkSync(join(tools, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const releases = {};
  for (const change of [OWN, ...changes]) {
    const entry = writeApp(join(folder, 'src'), app, CHANGES[change]);
    const builds = await buildAll(bundlers, { entry, dist, tools });
    releases[change] = { builds, runs: await runBuilds(builds, options) };
  }
  return releases;
}
