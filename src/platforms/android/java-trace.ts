import type { RetraceQuery } from '../../formats/proguard.ts';
import type { Frame, Outcome, Resources, Rewrite } from '../platform.ts';
import { type ExceptionType, rewriteExceptionType } from './exception-type.ts';
import { type FrameArrays, rewriteArrays, type Settings } from './frame-arrays.ts';
import { frameText, renderLike, renderPlain } from './frame-line.ts';
import type { BuildNames } from './mappings.ts';
import { type NativeLines, resolveNativeLines } from './native-lines.ts';
import { type Answers, outputFrames, resolve } from './resolve.ts';
import { rewriteLines, type TraceText, tooLarge } from './trace-text.ts';

/** One exception, in every shape that it came in. */
export interface JavaTrace {
  readonly settings: Settings;
  readonly names: BuildNames;
  readonly text: TraceText | undefined;
  readonly arrays: FrameArrays | undefined;
  readonly type: ExceptionType | undefined;
  readonly message: string | undefined;
}

interface Stack {
  readonly text: string;
  readonly frames: readonly Frame[];
}

/** The type stands before each stack, since what was thrown bears on the first frame. */
function queriesOf({ text, arrays, type }: JavaTrace): RetraceQuery[] {
  const lines = text?.lines ?? [];
  const queries: RetraceQuery[] = [];
  // A type that is the header's is asked with the header, so that the same frames choose its mapping.
  if (type) queries.push(lines.some((line) => line.header === type.thrown) ? { ...type.thrown } : type.thrown);
  for (const frame of arrays?.frames ?? []) if (frame) queries.push(frame);
  if (type && arrays && !lines[0]?.header) queries.push({ ...type.thrown });
  for (const { frame, header } of lines) {
    const query = frame ?? header;
    if (query) queries.push(query);
  }
  return queries;
}

function originalClass(answers: Answers, thrown: RetraceQuery): string {
  return answers.get(thrown)?.frames?.[0]?.className ?? thrown.className;
}

function retraceText({ lines }: TraceText, settings: Settings, answers: Answers, native: NativeLines): Stack {
  const frames: Frame[] = [];
  let inMessage = false;
  const text = rewriteLines(lines, (line) => {
    const { frame, header } = line;
    if (header) {
      if (header.tentative && inMessage) return undefined;
      inMessage = answers.get(header)?.frames !== undefined;
      return [header.before + originalClass(answers, header) + header.after];
    }
    if (!frame) {
      frames.push(...(native.get(line)?.frames ?? []));
      return native.get(line)?.lines;
    }
    const answer = answers.get(frame);
    for (const each of outputFrames(frame, answer, line.text.slice(frame.lead.length))) frames.push(each);
    if (!answer?.frames) return undefined;
    return settings.stack_trace_format === 'honeycomb' ? renderPlain(answer.frames) : renderLike(frame, answer.frames);
  });
  return { text, frames };
}

function stackOfArrays({ arrays, type, message }: JavaTrace, answers: Answers): Stack {
  const header = type && [originalClass(answers, type.thrown), ...(message ? [message] : [])].join(': ');
  const rows = (arrays?.frames ?? []).filter((frame) => frame !== undefined);
  const lines = rows.flatMap((frame) => {
    const retraced = answers.get(frame)?.frames;
    return retraced ? renderPlain(retraced) : [`\tat ${frameText(frame)}`];
  });
  const frames = rows.flatMap((frame) => outputFrames(frame, answers.get(frame), `at ${frameText(frame)}`));
  return { text: [...(header ? [header] : []), ...lines].join('\n'), frames };
}

export async function symbolicate(trace: JavaTrace, resources: Resources): Promise<Outcome> {
  const { settings, text, arrays, type } = trace;
  if (text?.tooLarge) throw tooLarge('the trace');
  const [answers, native] = await Promise.all([
    resolve(resources, trace.names, queriesOf(trace)),
    resolveNativeLines(text?.lines ?? [], resources),
  ]);

  const ofText = text && retraceText(text, settings, answers, native);
  const ofArrays = arrays && !ofText?.frames.length ? stackOfArrays(trace, answers) : undefined;
  const frames = (ofArrays ?? ofText)?.frames ?? [];
  const stack = ofText ?? (frames.some((frame) => frame.resolved) ? ofArrays : undefined);

  const rewrites: Rewrite[] = type ? rewriteExceptionType(type, originalClass(answers, type.thrown)) : [];
  if (stack) {
    const originalKey = settings.original_stack_trace_attribute_key;
    rewrites.push({ key: settings.stack_trace_attribute_key, value: stack.text, originalKey });
  }
  if (arrays) {
    const retraced = arrays.frames.map((frame) => frame && answers.get(frame)?.frames);
    rewrites.push(...rewriteArrays(arrays, retraced));
  }

  // A mapping may fail with no frame to show for it, as when the trace is a header alone.
  const failures = new Set([arrays?.failure]);
  for (const answer of answers.values()) failures.add(answer.failure);
  for (const frame of frames) failures.delete(frame.failure);
  return {
    frames,
    rewrites,
    failures: [...failures].filter((failure) => failure !== undefined),
    parsingMethod: arrays && !arrays.failure ? 'structured_stacktrace_attributes' : 'processor_parsed',
  };
}
