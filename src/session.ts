import { idObjects } from './artifacts/ids.ts';
import { INDEX_SUFFIX, rawKeyOf } from './artifacts/index-file.ts';
import { roleOfKey } from './artifacts/kinds.ts';
import { type BudgetLimits, RequestBudget } from './artifacts/request-budget.ts';
import { type RequestHost, Scope } from './artifacts/scope.ts';
import { StoreArtifacts } from './artifacts/store-artifacts.ts';
import { type Upload, type UploadOptions, upload } from './artifacts/upload.ts';
import { type Attributes, asString, type Edits } from './attributes.ts';
import type { ProcessorName, ProcessorSettings } from './config/config.ts';
import { enrich, wantsEnrichment } from './enrich/enrich.ts';
import { pathRewriter } from './enrich/source-paths.ts';
import { type Failure, failureOf, SymbolicationError } from './errors.ts';
import { editsOf, failuresOf } from './outcome-edits.ts';
import {
  type Frame,
  type Outcome,
  type Platform,
  type PlatformName,
  type Resources,
  TRACE_LIMITS,
  type Trace,
} from './platforms/platform.ts';
import type { SizedStream, Store } from './stores/store.ts';
import type { Symbolicator } from './symbolicator.ts';
import { WatchedAttributes } from './watched-attributes.ts';

export interface SessionHost extends RequestHost {
  /** One store for everything, or each processor's, asked for on first use. */
  readonly store: Store | ((processor: ProcessorName) => Store);
  readonly budget?: BudgetLimits | undefined;
}

export interface Symbolication {
  readonly platform: PlatformName;
  readonly edits: Edits;
  readonly frames: readonly Frame[];
}

interface Handled {
  readonly result: Symbolication;
  readonly failedFrames: number;
  readonly failures: readonly Failure[];
}

/** An exception that is being worked on. */
interface Job {
  readonly attributes: WatchedAttributes;
  readonly frameCount: number;
  readonly done: Promise<Handled>;
}

function isAllowedLanguage(attributes: Attributes, settings: ProcessorSettings): boolean {
  if (settings.allowed_languages.length === 0) return true;
  const language = asString(attributes.inherited(settings.language_attribute_key))?.toLowerCase();
  return settings.allowed_languages.some((allowed) => allowed.toLowerCase() === language);
}

/** One request's work. Its exceptions share one timeout and one budget. */
export class Session {
  readonly symbolicator: Symbolicator;
  readonly budget: RequestBudget;
  readonly #host: SessionHost;
  /** By the text of their traces. */
  readonly #jobs = new Map<string | undefined, Job>();
  readonly #resources = new Map<ProcessorName, Resources & { readonly artifacts: StoreArtifacts }>();

  constructor(symbolicator: Symbolicator, host: SessionHost) {
    this.symbolicator = symbolicator;
    this.budget = new RequestBudget(host.budget);
    this.#host = host;
  }

  /** Never rejects. `undefined` leaves the record as it is: it is not ours, or was symbolicated before. */
  async symbolicate(attributes: Attributes): Promise<Symbolication | undefined> {
    const { observer } = this.symbolicator.isolate;
    const started = observer.traceHandled ? performance.now() : 0;
    try {
      const text = this.#traceText(attributes);
      const twin = this.#jobs.get(text);
      const handled = await ((twin && this.#join(twin, attributes)) ?? this.#begin(attributes, text));
      if (!handled) return undefined;
      const { result, failedFrames, failures } = handled;
      observer.traceHandled?.({
        platform: result.platform,
        frames: result.frames.length,
        failedFrames,
        durationMs: performance.now() - started,
        failure: failures[0]?.kind,
      });
      return result;
    } catch (error) {
      observer.fault?.(error);
      return undefined;
    }
  }

  store(processor: ProcessorName): Store {
    const { store } = this.#host;
    return typeof store === 'function' ? store(processor) : store;
  }

  /** The store that a raw file's or an index's key belongs in. */
  storeOfKey(key: string): Store {
    return this.store(processorOfKey(key));
  }

  /** Stores and compiles an artifact. A corrupt one fails with `corrupt`, and replaces nothing. */
  async upload(key: string, content: SizedStream, options: UploadOptions = {}): Promise<Upload> {
    const { isolate, config } = this.symbolicator;
    const processor = processorOfKey(key);
    const wantsContext =
      processor === 'source_map_symbolicator' && config.processors[processor].source_context_lines > 0;
    const sourceContext = options.sourceContext ?? wantsContext;
    const result = await upload(isolate, this.store(processor), key, content, { ...options, sourceContext });
    await this.forget(key, result.ids);
    return result;
  }

  /** Deletes a raw file and its index, or an index alone. */
  async remove(key: string): Promise<void> {
    const store = this.storeOfKey(key);
    await store.delete(key);
    if (!key.endsWith(INDEX_SUFFIX)) await store.delete(key + INDEX_SUFFIX);
    await this.forget(key);
  }

  /** Call it after writing to a store directly, so that this isolate sees the change at once. */
  async forget(key: string, ids: readonly string[] = []): Promise<void> {
    const { artifacts } = this.#resourcesOf(processorOfKey(key));
    const keys = [key, ...idObjects(key, { ids }).map((object) => object.key)];
    await Promise.all(keys.map((each) => artifacts.forget(each)));
  }

  #traceText(attributes: Attributes): string | undefined {
    for (const key of this.symbolicator.traceKeys) {
      const text = asString(attributes.get(key));
      if (text !== undefined) return text;
    }
    return undefined;
  }

  /** One bug fills a batch with the same exception, which is then worked out once. */
  #join(twin: Job, attributes: Attributes): Promise<Handled | undefined> | undefined {
    if (!this.budget.has('frames') || !twin.attributes.answersLike(attributes)) return undefined;
    this.budget.record('frames', twin.frameCount);
    return twin.done.then((handled) => {
      // By now more has been asked of the twin. A fault of ours may not happen twice, so it is not passed on.
      const isSound = !handled.failures.some(({ kind }) => kind === 'internal');
      if (isSound && twin.attributes.answersLike(attributes)) return handled;
      this.budget.record('frames', -twin.frameCount);
      return this.#begin(attributes, undefined);
    });
  }

  #begin(record: Attributes, text: string | undefined): Promise<Handled> | undefined {
    const { platforms, config, isolate } = this.symbolicator;
    const attributes = new WatchedAttributes(record);
    for (const platform of platforms) {
      const settings = config.processors[platform.processor];
      try {
        if (attributes.get(settings.symbolicator_failure_attribute_key) !== undefined) return undefined;
        const trace = isAllowedLanguage(attributes, settings) ? platform.recognise(attributes, settings) : undefined;
        if (!trace) continue;
        const done = this.#handle(platform, trace, attributes).finally(() => this.#jobs.delete(text));
        if (text !== undefined) this.#jobs.set(text, { attributes, frameCount: trace.frameCount, done });
        return done;
      } catch (error) {
        isolate.observer.fault?.(error);
      }
    }
    return undefined;
  }

  async #handle(platform: Platform, trace: Trace, attributes: Attributes): Promise<Handled> {
    const settings = this.symbolicator.config.processors[platform.processor];
    let outcome = await this.#run(platform, trace);
    let failures = failuresOf(outcome);
    if (failures.some((failure) => failure.kind === 'changed')) {
      outcome = await this.#run(platform, trace);
      failures = failuresOf(outcome);
    }
    const { frames } = outcome;
    const result = {
      platform: platform.name,
      frames,
      edits: editsOf(outcome, failures, attributes, platform.processor, settings),
    };
    if (wantsEnrichment(settings) && frames.length > 0) await enrich(result.edits, attributes, settings, result);
    return { result, failedFrames: failures.length - (outcome.failures?.length ?? 0), failures };
  }

  async #run(platform: Platform, trace: Trace): Promise<Outcome> {
    try {
      if (trace.frameCount > TRACE_LIMITS.frames) {
        throw new SymbolicationError(
          'too_large',
          `the trace has over ${TRACE_LIMITS.frames} frames, which is the limit`,
        );
      }
      this.budget.spend('frames', trace.frameCount);
      return await trace.symbolicate(this.#resourcesOf(platform.processor));
    } catch (error) {
      if (!(error instanceof SymbolicationError)) this.symbolicator.isolate.observer.fault?.(error);
      return { frames: [], rewrites: [], failures: [failureOf(error)] };
    }
  }

  #resourcesOf(processor: ProcessorName): Resources & { readonly artifacts: StoreArtifacts } {
    const known = this.#resources.get(processor);
    if (known) return known;
    const { config, isolate } = this.symbolicator;
    const { timeout, source_path_rules: rules } = config.processors[processor];
    const resources = {
      artifacts: new StoreArtifacts(new Scope(isolate, this.#host, this.store(processor), this.budget, timeout)),
      loadModule: isolate.loadModule,
      rewritePath: pathRewriter(rules),
      of: <Name extends ProcessorName>(other: Name) => ({
        settings: config.processors[other],
        resources: this.#resourcesOf(other),
      }),
    };
    this.#resources.set(processor, resources);
    return resources;
  }
}

function processorOfKey(key: string): ProcessorName {
  return roleOfKey(rawKeyOf(key)).processor;
}
