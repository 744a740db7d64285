// Starts the Worker on local R2, uploads the samples, and says what to try.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs, parseEnv } from 'node:util';
import { exceptionPath, PLATFORMS, ROOT, RUNNING_WORKER, sampleArtifacts } from './samples.mjs';

const START_PATIENCE_MS = 180_000;

function isFree(port) {
  return new Promise((resolve) => {
    const server = createServer().on('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

async function choosePort() {
  const wanted = parseArgs({ options: { port: { type: 'string' } } }).values.port ?? process.env.PORT;
  if (wanted) {
    if (await isFree(Number(wanted))) return Number(wanted);
    throw new Error(`Port ${wanted} is in use. Choose another with \`npm start -- --port N\`.`);
  }
  let port = 8787;
  while (!(await isFree(port))) port++;
  return port;
}

function chooseToken() {
  const devVars = join(ROOT, '.dev.vars');
  const given = existsSync(devVars) ? parseEnv(readFileSync(devVars, 'utf8')) : {};
  return given.SYMBOLICATOR_TOKEN || process.env.SYMBOLICATOR_TOKEN || randomBytes(12).toString('hex');
}

function startWrangler(port, token) {
  const variables = [`SYMBOLICATOR_TOKEN:${token}`, 'SYMBOLICATOR_PRINT_STACKS:true'].flatMap((pair) => [
    '--var',
    pair,
  ]);
  const options = ['--ip=127.0.0.1', `--port=${port}`, '--show-interactive-dev-session=false', ...variables];
  const wrangler = spawn(process.execPath, ['node_modules/wrangler/bin/wrangler.js', 'dev', ...options], {
    cwd: ROOT,
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { WRANGLER_SEND_METRICS: 'false', CLOUDFLARE_CF_FETCH_ENABLED: 'false', ...process.env },
  });
  wrangler.on('exit', (code) => process.exit(code ?? 0));
  process.on('exit', () => wrangler.kill());
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => wrangler.kill(signal));
}

async function untilHealthy(url) {
  for (const giveUpAt = Date.now() + START_PATIENCE_MS; Date.now() < giveUpAt; await sleep(250)) {
    const response = await fetch(`${url}/healthz`, { signal: AbortSignal.timeout(5000) }).catch(() => undefined);
    if (response?.ok) return;
    if (response) throw new Error(`The Worker is not healthy: ${await response.text()}`);
  }
  throw new Error("The Worker did not start; Wrangler's messages above should say why.");
}

async function uploadSamples(url, token) {
  for (const { key, content } of PLATFORMS.flatMap(sampleArtifacts)) {
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`${url}/v1/artifacts/${encodeURI(key)}`, { method: 'PUT', headers, body: content });
    if (!response.ok) throw new Error(`The sample ${key} was refused: ${await response.text()}`);
  }
}

try {
  const [port, token] = [await choosePort(), chooseToken()];
  const url = `http://127.0.0.1:${port}`;
  startWrangler(port, token);
  await untilHealthy(url);
  await uploadSamples(url, token);
  mkdirSync(dirname(RUNNING_WORKER), { recursive: true });
  writeFileSync(RUNNING_WORKER, JSON.stringify({ url, token }), { mode: 0o600 });
  console.log(`
edge-symbolicator is running at ${url}, with sample artifacts in local R2.

See a trace before and after, in another terminal:

  npm run demo

Or ask the Worker yourself:

  curl ${url}/v1/symbolicate -H 'Authorization: Bearer ${token}' -H 'Content-Type: application/json' -d @${exceptionPath('javascript')}

Open ${url} to paste a trace. Point an OTLP exporter at it, and its stacks are printed here.
`);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
