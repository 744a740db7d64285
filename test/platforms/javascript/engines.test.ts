import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../../support/corpus.ts';
import { scratchFolder } from '../../support/tools.ts';
import { ENGINES } from './engines.ts';
import { STACK, symbolicate } from './support.ts';

const source = readFileSync(join(ROOT, 'fixtures/javascript/scenarios.js'), 'utf8');
const minified = transformSync(source, { minify: true, sourcemap: 'external', sourcefile: 'scenarios.js' });
const folder = scratchFolder();

/** The lines of a stack that are in the source, as `name:line`. Engines differ on columns and on what owns a method. */
function outline(stack) {
  const frames = stack.split('\n').flatMap((line) => {
    const match = /([\w$]+)(?: \(|@)[^()]*scenarios\.js(?:\?v=1)?:(\d+):\d+/.exec(line);
    return match ? `${match[1]}:${match[2]}` : [];
  });
  // Below the runner, JavaScriptCore adds an async wrapper whose position is outside any function.
  const runner = frames.findIndex((frame) => frame.startsWith('collectErrors:'));
  return runner < 0 ? frames : frames.slice(0, runner + 1);
}

async function readable({ message, stack }) {
  const files = { 'app.min.js': minified.code, 'app.min.js.map': minified.map };
  const { attributes } = await symbolicate({ [STACK]: stack, 'exception.message': message }, files, {
    fingerprint: true,
  });
  return attributes;
}

const SCENARIOS = ['construct', 'getter', 'callback', 'awaited', 'evaluated'];
const runs = new Map();
const resultsOf = (engine) => {
  if (!runs.has(engine)) runs.set(engine, engine.run({ 'scenarios.js': source, 'app.min.js': minified.code }, folder));
  return runs.get(engine);
};

describe.for(ENGINES)('in $name', (engine) => {
  describe.skipIf(!engine.found)('a minified error', () => {
    beforeAll(() => resultsOf(engine));

    it.each(SCENARIOS)('reads as the unminified run: %s', async (scenario) => {
      const results = await resultsOf(engine);
      const expected = outline(results['scenarios.js'][scenario].stack);
      const attributes = await readable(results['app.min.js'][scenario]);
      expect(expected.length).toBeGreaterThan(0);
      expect(outline(attributes[STACK])).toEqual(expected);
      expect(attributes[STACK]).not.toMatch(/app\.min\.js(?:\?v=1)?:/);
    });

    if (engine === ENGINES[0]) return;
    it.each(['construct', 'getter', 'callback', 'awaited'])("has Node's fingerprint: %s", async (scenario) => {
      const fingerprintIn = async (each) =>
        (await readable((await resultsOf(each))['app.min.js'][scenario]))['exception.fingerprint'];
      expect(await fingerprintIn(engine)).toMatch(/^[\da-f]{32}$/);
      expect(await fingerprintIn(engine)).toBe(await fingerprintIn(ENGINES[0]));
    });
  });
});
