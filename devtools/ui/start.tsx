import { proxy, wrap } from 'comlink';
import { render } from 'preact';
import type { Engine } from '../engine/engine.ts';
import { App } from './app.tsx';
import type { Host } from './host.ts';
import { Workspace } from './workspace.ts';

export function start(host: Host): void {
  const worker = new Worker('engine.js', { type: 'module' });
  const engine = wrap<Engine>(worker);
  engine.start(proxy(host.moduleBytes));
  const workspace = new Workspace(host, engine);
  worker.addEventListener('error', () => workspace.set({ problems: ['The engine did not start; reload this page.'] }));
  render(<App workspace={workspace} />, document.getElementById('app') ?? document.body);
}
