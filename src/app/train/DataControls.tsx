import { useEffect, type ReactNode } from 'react';
import { counted, withoutFlags } from '../format';
import { FilePicker } from '../shell/FilePicker';
import { useKept } from '../state/kept';
import { DEMO_DATA, isActive, loadData, loadDemo, reloadDemo, useTraining } from './store';
import type { DataSummary } from './worker';

function describeData({ kind, train, heldOut, dims, classes }: DataSummary): string {
  if (kind === 'text') return `${counted(train, 'byte')} of text; ${counted(heldOut, 'window')} held out.`;
  return `${counted(train, 'sample')} of ${dims.join(' × ')} in ${classes} classes; ${heldOut} held out.`;
}

/** Shown when a table has to be told where its classes are. */
function LabelColumn(): ReactNode {
  const files = useTraining((state) => state.files);
  const [column, setColumn] = useKept('training label column', '');
  if (!files.some(({ name }) => /\.(csv|tsv|tab)$/i.test(name))) return null;
  return (
    <form
      className="line"
      onSubmit={(event) => {
        event.preventDefault();
        void loadData(async () => files, { labelColumn: column.trim() || null });
      }}
    >
      <label className="line">
        Label column
        <input
          type="text"
          value={column}
          placeholder="name or number"
          onChange={({ target }) => setColumn(target.value)}
        />
      </label>
      <button>Read</button>
    </form>
  );
}

export function DataControls(): ReactNode {
  const { data, demo, reading, failure, runs } = useTraining();
  useEffect(reloadDemo, []);
  return (
    <div className="control">
      <h2 className="eyebrow">Data</h2>
      <div className="buttons">
        {Object.entries(DEMO_DATA).map(([id, { label }]) => (
          <button
            key={id}
            aria-pressed={id === demo}
            disabled={reading}
            onClick={() => id !== demo && void loadDemo(id)}
          >
            {label}
          </button>
        ))}
        <FilePicker>Your files</FilePicker>
        <FilePicker folder>A folder</FilePicker>
      </div>
      <p className="hint" role="status">
        {reading
          ? `Reading${runs.some(isActive) ? ', once the runs below have ended' : ''}…`
          : data
            ? withoutFlags([`${data.name}: ${describeData(data)}`, ...data.notes].join(' '))
            : 'Pick a demo, or drop labelled arrays, a table, images in class folders, or text.'}
      </p>
      {failure && (
        <p className="caution" role="alert">
          {withoutFlags(failure)}
        </p>
      )}
      <LabelColumn />
    </div>
  );
}
