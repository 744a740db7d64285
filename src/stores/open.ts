import { ConfigError } from '../config/config-error.ts';
import type { StoreSettings } from '../config/store-settings.ts';
import type { Store } from './store.ts';

/** Variables and secrets: a Worker's `env`, or `process.env`. */
export type Environment = Readonly<Record<string, unknown>>;

/** Opens an S3 or GCS store. Keep it for the isolate's life: it remembers its region and token. */
export function openBucket(settings: Extract<StoreSettings, { type: 's3' | 'gcs' }>, _environment: Environment): Store {
  throw new ConfigError(`${settings.type} stores are not available`);
}
