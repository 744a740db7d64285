import { useRef } from 'preact/hooks';
import { formatBytes } from '../../src/util/bytes.ts';
import type { Artifact } from '../model.ts';
import { pickedFiles } from './dropped.ts';
import { IconButton } from './icon.tsx';
import type { Workspace } from './workspace.ts';

export const shortName = ({ name }: Artifact) =>
  name
    .replace(/(\.dSYM)\/.*/is, '$1')
    .split('/')
    .at(-1) || name;

export const addedAt = (artifact: Artifact) =>
  new Date(artifact.addedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });

function formatOf({ kind, keys: [key = ''] }: Artifact): string {
  if (kind !== 'dwarf') return kind === 'proguard' ? 'R8 mapping' : 'Source map';
  if (key.endsWith('.debug')) return 'ELF';
  return key.endsWith('.wasm') ? 'WebAssembly' : 'dSYM';
}

function Picker({ workspace, label, folder }: { workspace: Workspace; label: string; folder?: boolean }) {
  const input = useRef<HTMLInputElement>(null);
  const open = () => {
    if (!input.current) return;
    input.current.value = '';
    input.current.click();
  };
  return (
    <>
      <button type="button" class="quiet" onClick={open}>
        {label}
      </button>
      <input
        ref={input}
        type="file"
        hidden
        multiple
        {...(folder ? { webkitdirectory: true } : {})}
        onChange={(event) => workspace.addFiles(pickedFiles(event.currentTarget.files ?? []))}
      />
    </>
  );
}

export function ArtifactList({ workspace }: { workspace: Workspace }) {
  const { artifacts = [] } = workspace.state;
  return (
    <section class="artifacts" aria-label="Artifacts">
      <div class="section-bar">
        <h2>Artifacts</h2>
        <span class="spacer" />
        <Picker workspace={workspace} label="Add files" />
        <Picker workspace={workspace} label="Add folder" folder />
        {artifacts.length > 1 && (
          <IconButton icon="clear" label="Remove all artifacts" onClick={() => workspace.removeArtifacts(artifacts)} />
        )}
      </div>
      {artifacts.length === 0 && (
        <p class="empty">Drop source maps, mapping.txt or a .dSYM. They are compiled and kept in this browser.</p>
      )}
      <ul>
        {artifacts.map((artifact) => (
          <li key={artifact.id} title={[artifact.name, ...artifact.ids, `Added ${addedAt(artifact)}`].join('\n')}>
            <span class="clip name">{shortName(artifact)}</span>
            <span class="clip muted">
              {formatOf(artifact)} · {formatBytes(artifact.rawSize)}
              {artifact.origin !== 'file' && ` · ${artifact.origin}`}
            </span>
            <IconButton
              icon="close"
              label={`Remove ${shortName(artifact)}`}
              onClick={() => workspace.removeArtifacts([artifact])}
            />
          </li>
        ))}
      </ul>
    </section>
  );
}
