import { library, storeWith } from '../support/library.ts';
import { OWN } from './releases.ts';

const POSITION = /app\.js:\d+:\d+/g;
/** V8's default, to which other engines' stacks are cut so that length does not help them. */
const MAX_FRAMES = 10;
const SAMPLE_SIZE = 40;

/** What is uploaded of a build. */
export const UPLOADS = {
  'script and map': ({ code, map }) => storeWith({ 'app.js.map': map, ...(code && { 'app.js': code }) }),
  'map alone': ({ map }) => storeWith({ 'app.js.map': map }),
  'map without sources': ({ map }) =>
    storeWith({ 'app.js.map': JSON.stringify({ ...JSON.parse(map), sourcesContent: undefined }) }),
};

function cut(stack) {
  const tenth = [...stack.matchAll(/app\.js:\d+:\d+\)?/g)][MAX_FRAMES - 1];
  return tenth ? stack.slice(0, tenth.index + tenth[0].length) : stack;
}

/** The names and positions that a stack has in the app's script. */
const framesOf = (stack) => stack.match(/^.*app\.js:.*$/gm)?.join('\n');

/** Distinct stacks with five or more distinct frames, evenly spread. */
function sampleOf(stacks) {
  const long = [...new Set(stacks.map(cut))].filter((stack) => new Set(stack.match(POSITION)).size >= 5);
  const step = Math.ceil(long.length / SAMPLE_SIZE);
  return long.filter((_, number) => number % step === 0);
}

function readerOf(store, refuse) {
  const config = { processors: { source_map_symbolicator: { refuse_mismatched_maps: refuse } } };
  const { symbolicate } = library(store, { config });
  return (stack) => symbolicate({ 'exception.stacktrace': stack });
}

/** As an SDK prints it that gives every engine's frames V8's layout. */
const reprinted = (stack) =>
  `Error\n${stack.replace(/^(.*)@(https:.*)$/gm, '    at $1 ($2)').replaceAll('at  (', 'at ? (')}`;

const isRefused = ({ attributes }) => attributes['exception.symbolicator.reason'] === 'mismatch';
/** A library's next version is installed under another name, which is no difference. */
const reading = ({ frames }) =>
  frames.map(({ function: name, file, line, column }) => `${name} ${file?.replace('-next/', '/')}:${line}:${column}`);

/** The number of distinct frames at which two scripts differ, apart from the spellings that a minifier chooses anew. */
function movedFrames(stack, ...scripts) {
  return [...new Set(stack.match(POSITION))].filter((position) => {
    const [line, column] = position.split(':').slice(1).map(Number);
    const around = (lines) => lines[line - 1]?.slice(Math.max(0, column - 9), column + 8).replace(/[\w$]/g, 'a');
    return around(scripts[0]) !== around(scripts[1]);
  }).length;
}

/** Reads every stack against its own map: whole, cut, and as an SDK may print it again. */
export async function readOwn({ builds, runs }, upload) {
  const traces = [];
  for (const [bundler, build] of Object.entries(builds)) {
    const read = readerOf(await upload(build), true);
    for (const { engine, stacks } of runs.filter((run) => run.bundler === bundler)) {
      const sample = sampleOf(stacks);
      for (const stack of new Set([
        ...stacks,
        ...sample,
        ...sample.filter((each) => each.includes('@')).map(reprinted),
      ]))
        traces.push({ bundler, engine, stack, refused: isRefused(await read(stack)) });
    }
  }
  return traces;
}

/**
 * Reads a sample of the stacks against each other release's map. A trace is `identical` if that release prints the same
 * frames when it runs, so that no check can refuse it and still accept that release's own. It is `misread` if it
 * reads differently there with no check. `moved` counts its frames that have moved, or in bytecode are misread.
 */
export async function readOthers({ [OWN]: own, ...releases }, upload) {
  const traces = [];
  for (const [bundler, ownBuild] of Object.entries(own.builds)) {
    const readRightly = readerOf(await upload(ownBuild), false);
    for (const [change, { builds, runs }] of Object.entries(releases)) {
      const store = await upload(builds[bundler]);
      const [checked, unchecked] = [readerOf(store, true), readerOf(store, false)];
      const scripts = [ownBuild, builds[bundler]].map(({ code }) => code?.split('\n'));
      for (const [number, { engine, stacks, ...run }] of own.runs.entries()) {
        if (run.bundler !== bundler) continue;
        const printed = new Set(runs[number].stacks.map(cut).map(framesOf));
        for (const stack of sampleOf(stacks)) {
          const [truth, plain] = [reading(await readRightly(stack)), reading(await unchecked(stack))];
          const misread = truth.filter((frame, at) => frame !== plain[at]).length;
          const moved = ownBuild.code ? movedFrames(stack, ...scripts) : misread;
          const [identical, refused] = [printed.has(framesOf(stack)), isRefused(await checked(stack))];
          traces.push({ change, bundler, engine, identical, moved, misread: misread > 0, refused });
        }
      }
    }
  }
  return traces;
}

export const refusedShare = (traces) => traces.filter(({ refused }) => refused).length / traces.length;
