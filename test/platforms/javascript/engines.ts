import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { CHROMIUM, launchChromium } from '../../support/chromium.ts';
import { findTool } from '../../support/tools.ts';

const FIREFOX = findTool('firefox-esr', 'firefox');
const JSC = findTool('jsc');

/** Each engine takes scripts by name, and gives what each one's `collectErrors()` resolves to. */
export async function inShell(program, print, scripts, folder) {
  const results = {};
  for (const [name, code] of Object.entries(scripts)) {
    writeFileSync(join(folder, name), code);
    const load = program === JSC ? 'load' : 'require';
    const main = `${load}(${JSON.stringify(join(folder, name))}); collectErrors().then((all) => ${print}(JSON.stringify(all)))`;
    results[name] = JSON.parse((await promisify(execFile)(program, ['-e', main], { maxBuffer: 1 << 28 })).stdout);
  }
  return results;
}

/** Serves a page that runs the scripts and posts the results. `visit` opens it, and returns how to close it. */
async function inBrowser(scripts, visit) {
  const { promise: posted, resolve } = Promise.withResolvers();
  const page = `<script type="module">
    const results = {};
    try {
      for (const name of ${JSON.stringify(Object.keys(scripts))}) {
        await import('/js/' + name + '?v=1');
        results[name] = await collectErrors();
      }
    } catch (error) {
      results.error = String(error);
    }
    fetch('/results', { method: 'POST', body: JSON.stringify(results) });
  </script>`;
  const server = createServer(async (request, response) => {
    if (request.url === '/results') resolve(await json(request));
    const script = scripts[/^\/js\/(.+)\?/.exec(request.url)?.[1]];
    response.setHeader('content-type', script ? 'text/javascript' : 'text/html');
    response.end(request.url === '/' ? page : script);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  const close = await visit(`http://127.0.0.1:${port}/`, port);
  const results = await posted;
  await close();
  server.close().closeAllConnections();
  if (results.error) throw new Error(`a script failed in the browser: ${results.error}`);
  return results;
}

async function visitInChromium(url) {
  const browser = await launchChromium();
  await (await browser.newPage()).goto(url);
  return () => browser.close();
}

function visitInFirefox(url, port, folder) {
  const profile = mkdtempSync(join(folder, 'profile-'));
  // Whatever Firefox would send home ends at the test's own server.
  const preferences = {
    'network.proxy.type': 1,
    'network.proxy.http': '127.0.0.1',
    'network.proxy.http_port': port,
    'network.proxy.ssl': '127.0.0.1',
    'network.proxy.ssl_port': port,
    'network.proxy.allow_bypass': false,
    'network.proxy.failover_direct': false,
    'network.dns.disabled': true,
    'network.trr.mode': 5,
    'network.captive-portal-service.enabled': false,
    'network.connectivity-service.enabled': false,
    'datareporting.policy.dataSubmissionEnabled': false,
    'javascript.options.asyncstack_capture_debuggee_only': false,
  };
  const lines = Object.entries(preferences).map(([key, value]) => `user_pref("${key}", ${JSON.stringify(value)});`);
  writeFileSync(join(profile, 'user.js'), lines.join('\n'));
  const options = { stdio: 'ignore', env: { ...process.env, HOME: profile }, timeout: 170_000 };
  const firefox = spawn(FIREFOX, ['--headless', '--no-remote', '--profile', profile, url], options);
  return () => firefox.kill() && once(firefox, 'exit');
}

export const ENGINES = [
  { name: 'Node', found: true, run: (scripts, folder) => inShell(process.execPath, 'console.log', scripts, folder) },
  { name: 'JavaScriptCore', found: JSC, run: (scripts, folder) => inShell(JSC, 'print', scripts, folder) },
  { name: 'Chromium', found: CHROMIUM, run: (scripts) => inBrowser(scripts, visitInChromium) },
  {
    name: 'Firefox',
    found: FIREFOX,
    run: (scripts, folder) => inBrowser(scripts, (url, port) => visitInFirefox(url, port, folder)),
  },
];
