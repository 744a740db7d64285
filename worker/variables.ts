import type { Environment } from '../src/stores/open.ts';

/** Wrangler passes a variable with its TOML type. As in OpenTelemetry, an empty one is an unset one. */
export function variable(env: Environment, name: string): string | undefined {
  const value = env[name];
  return ['string', 'number', 'boolean'].includes(typeof value) ? String(value).trim() || undefined : undefined;
}

export function isOn(env: Environment, name: string): boolean {
  return /^(?:true|1)$/i.test(variable(env, name) ?? '');
}

/** The binding of this name, if it is there and has `method`. */
export function binding<Binding>(env: Environment, name: string, method: keyof Binding): Binding | undefined {
  const value = env[name] as Binding | undefined;
  return typeof value?.[method] === 'function' ? value : undefined;
}

const SECRETS = [
  'SYMBOLICATOR_TOKEN',
  'INGEST_TOKEN',
  'AWS_ACCESS_KEY_ID',
  'AWS_SECRET_ACCESS_KEY',
  'AWS_SESSION_TOKEN',
  'GCS_HMAC_ACCESS_KEY_ID',
  'GCS_HMAC_SECRET',
];

export function secretsOf(env: Environment): string[] {
  return SECRETS.flatMap((name) => variable(env, name) ?? []);
}

/** A shorter value would match ordinary words, such as a dataset's name in a header. */
const SHORTEST_SECRET = 8;

/** Also finds the token alone, where the secret is `Bearer <token>`. */
export function redact(text: string, secrets: readonly string[]): string {
  return secrets
    .flatMap((secret) => [secret, ...secret.split(' ')])
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .reduce((redacted, secret) => redacted.replaceAll(secret, '[redacted]'), text);
}
