// Sends the sample exceptions to the Worker that `npm start` runs, and prints each before and after.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { exceptionPath, PLATFORMS, ROOT, RUNNING_WORKER } from './samples.mjs';

async function send(body) {
  try {
    const { url, token } = JSON.parse(readFileSync(RUNNING_WORKER, 'utf8'));
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    return await fetch(`${url}/v1/symbolicate`, { method: 'POST', headers, body });
  } catch {
    throw new Error('The Worker is not running. Run `npm start` in another terminal first.');
  }
}

try {
  for (const platform of PLATFORMS) {
    const response = await send(readFileSync(join(ROOT, exceptionPath(platform))));
    if (!response.ok) throw new Error(`The Worker answered ${response.status}: ${await response.text()}`);
    const { attributes } = await response.json();
    console.log(`── ${platform}: before\n${attributes['exception.stacktrace.original'].trimEnd()}\n`);
    console.log(`── ${platform}: after\n${attributes['exception.stacktrace'].trimEnd()}\n`);
    if (attributes['exception.symbolicator.failed']) throw new Error(attributes['exception.symbolicator.error']);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
