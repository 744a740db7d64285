import { Catalog, describeRelease, groupByName, isDependency } from '../../../artifacts/catalog/index.ts';
import { type Failure, failureOf } from '../../../model/errors.ts';
import type { Build } from '../finding/build.ts';
import { mayBeOurs, NotOurs } from '../finding/find-file.ts';
import type { Location, ScriptLocation, WasmLocation } from '../stack/location.ts';
import { type Answer, type Answered, LEFT_ALONE } from './answer.ts';
import { resolveScript } from './resolve-script.ts';
import { resolveWasm } from './resolve-wasm.ts';

/** Each file costs store requests, and a real trace passes through a handful. */
const MAX_FILES = 100;

const TOO_MANY_FILES: Failure = {
  kind: 'too_large',
  message: `the trace names over ${MAX_FILES} files, which is the limit`,
};

const isInScript = (each: Answered): each is Answered<ScriptLocation> => each.location.kind === 'script';
const isInModule = (each: Answered): each is Answered<WasmLocation> => each.location.kind === 'wasm';

function byFile<Where extends Location>(frames: readonly Answered<Where>[]): Iterable<readonly Answered<Where>[]> {
  const url = frames[0]?.location.url;
  if (frames.every(({ location }) => location.url === url)) return url === undefined ? [] : [frames];
  return groupByName(frames, ({ location }) => location.url).values();
}

/** On a minified line, the first mapping says nothing of the frame. */
function incomplete(url: string, part: string): Failure {
  return { kind: 'unmapped', message: `a frame in ${url.slice(0, 200)} has no ${part}, so it cannot be looked up` };
}

function withoutColumn(url: string, build: Build): Failure {
  const failure = incomplete(url, 'column');
  const isOthers = !mayBeOurs(build, url) && (build.release === undefined || build.release instanceof Catalog);
  return isOthers ? new NotOurs(failure.message) : failure;
}

/** Flat keys fail in the same way for a release that was never uploaded as for one that was misnamed. */
function explained(error: unknown, { releaseName, isReleaseAbsent }: Build): Failure {
  const failure = failureOf(error);
  if (!releaseName || !isReleaseAbsent || failure.kind !== 'missing' || failure instanceof NotOurs) return failure;
  return { kind: 'missing', message: `${failure.message}, and there is no ${describeRelease(releaseName)}` };
}

async function answerFile(
  build: Build,
  frames: readonly Answered[],
  lookUp: Promise<readonly Answer[]>,
): Promise<void> {
  try {
    const found = await lookUp;
    frames.forEach((frame, at) => {
      frame.answer = found[at] ?? [];
    });
  } catch (error) {
    const failure = explained(error, build);
    for (const frame of frames) frame.answer = failure;
  }
}

/** Other people's scripts are no failure. But a trace that has only those may be of a build that was uploaded in part. */
function excuseOthers(frames: readonly Answered[]): void {
  const isOthers = ({ answer }: Answered) => answer instanceof NotOurs;
  if (!frames.some(isOthers)) return;
  const hasOurs = frames.some((frame) => frame.answer !== undefined && !isOthers(frame));
  for (const frame of frames.filter(isOthers))
    if (hasOurs || isDependency(frame.location.url)) frame.answer = LEFT_ALONE;
}

/** Answers each file's frames together, and the files in parallel. A file's failure costs only its own. */
export async function resolve(build: Build, frames: readonly Answered[]): Promise<void> {
  const inScripts: Answered<ScriptLocation>[] = [];
  const inModules: Answered<WasmLocation>[] = [];
  for (const frame of frames) {
    if (isInScript(frame)) {
      if (frame.location.column === undefined) frame.answer = withoutColumn(frame.location.url, build);
      else inScripts.push(frame);
    } else if (isInModule(frame)) {
      if (frame.location.offset === undefined) frame.answer = incomplete(frame.location.url || 'WebAssembly', 'offset');
      else inModules.push(frame);
    }
  }

  const [scripts, modules] = [[...byFile(inScripts)], [...byFile(inModules)]];
  const work: Promise<void>[] = [];
  let files = 0;
  const start = (group: readonly Answered[], lookUp: (url: string) => Promise<readonly Answer[]>) => {
    const url = group[0]?.location.url ?? '';
    const isPastLimit = scripts.length + modules.length > MAX_FILES && mayBeOurs(build, url) && files++ >= MAX_FILES;
    if (isPastLimit) for (const frame of group) frame.answer = TOO_MANY_FILES;
    else work.push(answerFile(build, group, lookUp(url)));
  };
  for (const group of scripts) start(group, (url) => resolveScript(build, url, group));
  for (const group of modules) {
    const offsets = group.map(({ location }) => location.offset ?? 0);
    start(group, (url) => resolveWasm(build, url, offsets));
  }
  for (const file of work) await file;
  excuseOthers(frames);
}
