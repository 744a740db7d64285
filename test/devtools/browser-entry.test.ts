import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'vite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { CHROMIUM, launchChromium } from '../support/chromium.ts';
import { ROOT } from '../support/corpus.ts';
import { scratchFolder } from '../support/tools.ts';
import { sample, serveFolder } from './support.ts';

describe.skipIf(!CHROMIUM)('the browser entry', () => {
  const app = scratchFolder();

  test("runs the manual's example in an app bundled by Vite, fetching only the module it needs", async () => {
    const { artifacts, trace, text } = sample('javascript');
    const [, example] = /```js\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/browser.md'), 'utf8'));
    writeFileSync(join(app, 'main.js'), `${example}\nglobalThis.readable = readable;`);
    writeFileSync(join(app, 'index.html'), '<script type="module" src="./main.js"></script>');
    mkdirSync(join(app, 'public'));
    for (const path of artifacts) cpSync(path, join(app, 'public', basename(path)));
    const alias = { 'edge-symbolicator/browser': join(ROOT, 'devtools/browser.ts') };
    await build({ root: app, configFile: false, logLevel: 'error', resolve: { alias } });

    const server = await serveFolder(join(app, 'dist'));
    onTestFinished(() => server.close());
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const requests = [];
    page.on('request', (request) => requests.push(request.url()));
    await page.goto(server.url);
    const result = await page.evaluate(
      async ([names, stack]) => {
        const files = names.map(async (name) => new File([await (await fetch(name)).blob()], name));
        return globalThis.readable(stack, await Promise.all(files));
      },
      [artifacts.map((path) => basename(path)), trace],
    );
    expect(result).toBe(text('unminified.txt').trim());
    expect(requests.filter((url) => url.endsWith('.wasm'))).toEqual([
      expect.stringMatching(/\/source-map-[\w-]+\.wasm$/),
    ]);
  });
});
