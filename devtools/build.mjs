// `node devtools/build.mjs` builds the page into dist/ui.
import { cp, mkdir } from 'node:fs/promises';

const out = new URL('../dist/ui/', import.meta.url);
await mkdir(out, { recursive: true });
for (const name of ['index.html', '_headers']) await cp(new URL(`page/${name}`, import.meta.url), new URL(name, out));
