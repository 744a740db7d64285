/** Its message names the key and the fix, and never repeats a value, which might be a secret. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
}
