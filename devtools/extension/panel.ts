import { download } from '../download.ts';
import { start } from '../ui/start.tsx';
import { reloadListening } from './page-calls.ts';
import { reveal, script } from './page-sources.ts';
import { watch } from './watch.ts';

function followTheme(name: string): void {
  document.documentElement.dataset.theme = name === 'dark' ? 'dark' : 'light';
}

followTheme(chrome.devtools.panels.themeName);
chrome.devtools.panels.setThemeChangeHandler(followTheme);

start({
  moduleBytes: (name) => download(`${name}.wasm`),
  samples: [],
  workerUrl: '',
  page: { watch, reload: reloadListening, script, reveal },
});
