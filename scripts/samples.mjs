import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
export const PLATFORMS = ['javascript', 'android', 'apple'];

/** Where `npm start` leaves its address and token for `npm run demo`. */
export const RUNNING_WORKER = join(ROOT, '.wrangler', 'running.json');

export const exceptionPath = (platform) => `fixtures/samples/${platform}/exception.json`;

export function sampleArtifacts(platform) {
  const folder = join(ROOT, 'fixtures/samples', platform, 'artifacts');
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .map((path) => ({ key: relative(folder, path).replaceAll(sep, '/'), content: readFileSync(path) }));
}
