import type { Connection } from './remote.ts';

interface Settings {
  readonly connection: Connection;
  readonly preserveLog: boolean;
}

/** The token opens private source, so it is forgotten with the tab. */
const storageOf = (name: keyof Settings) => (name === 'connection' ? sessionStorage : localStorage);

export function recall<Name extends keyof Settings>(name: Name): Settings[Name] | undefined {
  try {
    return JSON.parse(storageOf(name).getItem(name) ?? 'null') ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember<Name extends keyof Settings>(name: Name, value: Settings[Name] | undefined): void {
  try {
    storageOf(name).setItem(name, JSON.stringify(value ?? null));
  } catch {
    // Where storage is blocked, a setting lasts until the page closes.
  }
}
