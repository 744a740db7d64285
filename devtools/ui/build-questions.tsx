import type { Analysis } from '../model.ts';
import { addedAt, shortName } from './artifact-list.tsx';
import type { Entry } from './entries.ts';
import type { Workspace } from './workspace.ts';

interface Props {
  readonly workspace: Workspace;
  readonly entry: Entry;
  readonly analysis: Analysis;
}

/** A Worker holds many builds and cannot offer a list of those that fit. */
function BuildIdField({ workspace, entry }: Props) {
  return (
    <label class="notice question">
      The Worker needs to know the build. What is its id?
      <input
        placeholder="Build id or UUID"
        defaultValue={entry.buildId}
        onChange={(event) => workspace.answer(entry.id, { buildId: event.currentTarget.value.trim() })}
      />
    </label>
  );
}

/** Asks which build a trace is from, where the artifacts leave a choice, and owns up to a guess where they do not. */
export function BuildQuestions(props: Props) {
  const { workspace, entry, analysis } = props;
  const pick = (subject: string, value: string) =>
    workspace.answer(entry.id, { picks: { ...entry.picks, [subject]: value } });
  const namesBuild = Object.keys(entry.attributes).some((key) => key.startsWith('app.debug.'));
  const isStuck = analysis.frames.some((frame) => frame.failure) && !analysis.frames.some((frame) => frame.resolved);
  return (
    <>
      {analysis.choices.map(({ subject, options }) => (
        <label key={subject} class="notice question">
          More than one {subject} fits. Which build is this trace from?
          <select value={entry.picks[subject] ?? ''} onChange={(event) => pick(subject, event.currentTarget.value)}>
            <option value="">Choose a build</option>
            {options.map(({ value, artifact, buildId }) => (
              <option key={value} value={value}>
                {[artifact.name.replace(/\/Contents\/Resources\/.*/s, ''), buildId, addedAt(artifact)]
                  .filter(Boolean)
                  .join(' · ')}
              </option>
            ))}
          </select>
        </label>
      ))}
      {analysis.assumed.map((artifact) => (
        <p key={artifact.id} class="notice">
          Nothing ties this trace to a build, so {shortName(artifact)}, added {addedAt(artifact)}, is assumed to be its
          own.
        </p>
      ))}
      {workspace.state.connection && !namesBuild && (isStuck || entry.buildId) && <BuildIdField {...props} />}
    </>
  );
}
