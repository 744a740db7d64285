import { useMemo, useState } from 'preact/hooks';
import type { Frame, PlatformName, SourceContext } from '../../src/platforms/platform.ts';
import type { Analysis } from '../model.ts';
import { adviceFor, causeOf, counted } from './advice.ts';
import { Icon } from './icon.tsx';
import { type FrameRow, rowsOf } from './rows.ts';

const PAGE_SIZE = 500;

interface Props {
  readonly analysis: Analysis;
  readonly platform: PlatformName;
  readonly reveal: ((frame: Frame) => void) | undefined;
}

interface Shared extends Props {
  /** The frame whose source shows at first. */
  readonly top: Frame | undefined;
}

function Source({ context, line }: { context: SourceContext; line: number | undefined }) {
  return (
    <pre class="source">
      {context.lines.map((text, index) => {
        const number = context.firstLine + index;
        return (
          <span key={number} data-line={number} aria-current={number === line}>
            {`${text}\n`}
          </span>
        );
      })}
    </pre>
  );
}

function Location({ frame, reveal }: { frame: Frame; reveal: Props['reveal'] }) {
  if (!frame.file) return null;
  const text = [frame.file, frame.line, frame.column].filter((part) => part !== undefined).join(':');
  if (!reveal) return <span class="location">{text}</span>;
  return (
    <button type="button" class="location link" title="Open in Sources" onClick={() => reveal(frame)}>
      {text}
    </button>
  );
}

function Reason({ frame, above, platform }: { frame: Frame; above: Frame | undefined; platform: PlatformName }) {
  const { failure } = frame;
  if (!failure) return null;
  if (failure.message === above?.failure?.message) {
    return (
      <span class="tag warning" title={causeOf(failure)}>
        same reason
      </span>
    );
  }
  return (
    <p class="reason">
      <strong>{adviceFor(platform, frame, failure)}</strong> <span>{causeOf(failure)}</span>
    </p>
  );
}

function FrameItem({ row, above, shared }: { row: FrameRow; above: Frame | undefined; shared: Shared }) {
  const { frame } = row;
  const [toggled, setToggled] = useState<boolean>();
  const isOpen = toggled ?? frame === shared.top;
  const name = frame.function || (frame.resolved || frame.file ? '(anonymous)' : frame.original);
  const classes = [
    'row',
    'frame',
    frame.library && 'library',
    !frame.resolved && 'unresolved',
    row.continues && 'continues',
  ];
  return (
    <li class={classes.filter(Boolean).join(' ')}>
      <div class="result">
        {frame.context ? (
          <button type="button" class="function" aria-expanded={isOpen} onClick={() => setToggled(!isOpen)}>
            <Icon name="chevron" />
            {name}
          </button>
        ) : (
          <span class="function">{name}</span>
        )}
        <Location frame={frame} reveal={shared.reveal} />
        {frame.inlined && <span class="tag">inlined</span>}
        {frame.alternative && <span class="tag">or</span>}
        <Reason frame={frame} above={above} platform={shared.platform} />
      </div>
      <div class="original">{row.continues ? '' : frame.original}</div>
      {isOpen && frame.context && <Source context={frame.context} line={frame.line} />}
    </li>
  );
}

function Fold({ rows, shared }: { rows: readonly FrameRow[]; shared: Shared }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <li class="fold">
        <button type="button" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          <Icon name="chevron" />
          {counted(rows.length, 'library frame')}
        </button>
      </li>
      {isOpen &&
        rows.map((row, index) => <FrameItem key={index} row={row} above={rows[index - 1]?.frame} shared={shared} />)}
    </>
  );
}

export function FrameTable(props: Props) {
  const { analysis } = props;
  const rows = useMemo(() => rowsOf(analysis), [analysis]);
  const [limit, setLimit] = useState(PAGE_SIZE);
  const shared = { ...props, top: analysis.frames.find((frame) => frame.context && !frame.library) };
  return (
    <div class="frames">
      <div class="row columns">
        <h3>Symbolicated</h3>
        <h3>Original</h3>
      </div>
      <ol aria-label="Frames">
        {rows.slice(0, limit).map((row, index) => {
          if (row.type === 'fold') return <Fold key={index} rows={row.rows} shared={shared} />;
          if (row.type === 'frame') {
            const above = rows[index - 1];
            return (
              <FrameItem
                key={index}
                row={row}
                above={above?.type === 'frame' ? above.frame : undefined}
                shared={shared}
              />
            );
          }
          if (index === 0 && row.result === analysis.headline && row.original === row.result) return null;
          return (
            <li key={index} class="row text">
              <div class="result">{row.result}</div>
              <div class="original">{row.original}</div>
            </li>
          );
        })}
        {rows.length > limit && (
          <li class="fold">
            <button type="button" onClick={() => setLimit(2 * limit)}>
              Show more of the {counted(rows.length - limit, 'row')} left
            </button>
          </li>
        )}
      </ol>
    </div>
  );
}
