import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Workspace } from './workspace.ts';

const PLACEHOLDER = `TypeError: Cannot read properties of undefined (reading 'id')
    at t (https://example.com/assets/main-4f9a.js:1:5120)`;

const SUPPLIES = [
  ['JavaScript', 'scripts and their .map files'],
  ['Android', 'mapping.txt; for the NDK, unstripped .so files'],
  ['Apple', '.dSYM folders'],
  ['Flutter', '.symbols files'],
  ['WebAssembly', '.wasm files with debug information'],
];

export function PasteView({ workspace }: { workspace: Workspace }) {
  const { samples, page } = workspace.host;
  const { draft, entries } = workspace.state;
  const box = useRef<HTMLTextAreaElement>(null);
  const isWaiting = page !== undefined && entries.length === 0;
  useLayoutEffect(() => {
    if (!isWaiting) box.current?.focus({ preventScroll: true });
  }, [isWaiting]);
  const submit = (event: Event) => {
    event.preventDefault();
    workspace.paste(workspace.state.draft);
  };
  return (
    <form class="paste" onSubmit={submit}>
      <h2>{isWaiting ? 'Watching this page for exceptions' : 'Make a stack trace readable'}</h2>
      <p class="lead">
        {isWaiting
          ? 'Uncaught errors and those it sends over OTLP appear as they happen. You can also paste a trace.'
          : 'Paste a trace, an OTLP request or a MetricKit report, and drop the files of its build anywhere on this page.'}
      </p>
      <textarea
        ref={box}
        aria-label="Stack trace"
        placeholder={PLACEHOLDER}
        spellcheck={false}
        wrap="off"
        value={draft}
        onInput={(event) => workspace.set({ draft: event.currentTarget.value })}
        onKeyDown={(event) => event.key === 'Enter' && (event.ctrlKey || event.metaKey) && submit(event)}
      />
      <div class="actions">
        <button type="submit" class="primary" title="Ctrl+Enter or ⌘+Enter">
          Symbolicate
        </button>
        <span class="spacer" />
        <div class="actions">
          {samples.length > 0 && <span class="muted">Try a sample</span>}
          {samples.map((sample) => (
            <button key={sample.label} type="button" onClick={() => workspace.trySample(sample)}>
              {sample.label}
            </button>
          ))}
        </div>{' '}
      </div>
      <h3>What to drop</h3>
      <dl>
        {SUPPLIES.map(([platform, files]) => (
          <div key={platform}>
            <dt>{platform}</dt>
            <dd>{files}</dd>
          </div>
        ))}
      </dl>
    </form>
  );
}
