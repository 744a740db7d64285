import type { Context } from 'hono';
import type { ByteCache } from '../src/artifacts/byte-cache.ts';
import type { CompileLimits } from '../src/artifacts/compile-limits.ts';
import type { StoreSettings } from '../src/config/store-settings.ts';
import type { Session } from '../src/session.ts';
import type { Environment } from '../src/stores/open.ts';
import type { Store } from '../src/stores/store.ts';
import type { ModuleLoader } from '../src/wasm/modules.ts';
import type { Deployment } from './deployment.ts';

/** The stores that only the runtime can open. S3 and GCS need nothing but `fetch`. */
export type HostStoreSettings = Exclude<StoreSettings, { type: 's3' | 'gcs' }>;

/** What a runtime gives the app. */
export interface AppHost {
  readonly loadModule: ModuleLoader;
  /** Fails with a `ConfigError` for a store that this runtime does not have. */
  openStore(settings: HostStoreSettings, env: Environment): Store;
  /** A Collector-shaped object, in place of `SYMBOLICATOR_CONFIG`. */
  readonly config?: unknown;
  readonly compileLimits?: CompileLimits | undefined;
  /** What concurrent requests and compiles may take together. */
  readonly memoryBytes?: number | undefined;
  /** How many store and cache calls one request may have waiting for an answer. */
  readonly connections?: number | undefined;
  cache?(request: Request): ByteCache | undefined;
  /** Takes the indexes that their own store refuses. */
  indexStore?(env: Environment): Store | undefined;
  /** Serves `GET /metrics`, which makes sense where one process sees every request. */
  readonly exposeMetrics?: boolean | undefined;
}

export interface AppEnv {
  Bindings: Environment;
  Variables: {
    deployment: Deployment;
    /** Set on the artifact routes. */
    session: Session;
  };
}

export type AppContext = Context<AppEnv>;

/** Keeps a Worker running for `work` after its answer, or after the client has gone. Node needs no telling. */
export function keepAlive(c: AppContext, work: Promise<unknown>): void {
  const settled = work.catch(() => undefined);
  try {
    c.executionCtx.waitUntil(settled);
  } catch {
    // Hono throws where there is no execution context.
  }
}
