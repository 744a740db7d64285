// Installs the dependencies unless they are in place, so that `npm start` and `npm test` work in a fresh clone.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

function readJson(path) {
  try {
    return JSON.parse(readFileSync(new URL(`../${path}`, import.meta.url), 'utf8'));
  } catch {
    return undefined;
  }
}

const lacking = Object.entries(readJson('package-lock.json').packages).some(
  ([path, { version, optional }]) => path !== '' && !optional && readJson(`${path}/package.json`)?.version !== version,
);

if (lacking) {
  console.log('Installing dependencies…');
  // The engine warnings are about the host's Node; the tools run on the newer one that is being installed.
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund --loglevel=error', {
    stdio: 'inherit',
    shell: true,
  });
  process.exitCode = status ?? 1;
}
