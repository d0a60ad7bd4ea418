import { useState, type ReactNode } from 'react';
import type { SourceFile } from '../../base/files';
import type { Opened } from '../engine/protocol';
import { byteSize, counted } from '../format';
import { closeFiles, removeSet, showDataPanel, swapData, useWorkspace } from '../state/workspace';
import { FilePicker } from './FilePicker';

interface SlotProps {
  part: string;
  name?: string;
  detail: string;
  onRemove?: () => void;
}

function Slot({ part, name, detail, onRemove }: SlotProps): ReactNode {
  return (
    <div className="slot" role="group" aria-label={part}>
      <span className="eyebrow">{part}</span>
      <span className={name ? 'name' : 'name muted'} title={name}>
        {name ?? 'None yet'}
      </span>
      <span className="muted">{detail}</span>
      {onRemove && (
        <button aria-label={`Remove the ${part.toLowerCase()} set`} title="Remove this set" onClick={onRemove}>
          ×
        </button>
      )}
    </div>
  );
}

function nameOf(files: SourceFile[] | undefined): string | undefined {
  if (!files || files.length === 1) return files?.[0].name.split('/').at(-1);
  const folders = files[0].name.split('/').slice(0, -1);
  while (folders.length > 0 && !files.every(({ name }) => name.startsWith(`${folders.join('/')}/`))) folders.pop();
  return folders.join('/') || counted(files.length, 'file');
}

export function FileBar({ opened: { model, selection, samples, data } }: { opened: Opened }): ReactNode {
  const panelOpen = useWorkspace((state) => state.dataPanelOpen);
  // Only a narrow screen folds the bar.
  const [unfolded, setUnfolded] = useState(false);
  const synthetic = data?.kind === 'synthetic';
  const named = (files: SourceFile[] | undefined, count: number | undefined): string | undefined => {
    if (synthetic) return count === undefined ? undefined : 'Synthetic';
    return nameOf(files) ?? (count === undefined ? undefined : 'Split off');
  };
  const described = (count: number | undefined, purpose: string): string =>
    count === undefined ? `Samples ${purpose}` : counted(count, 'sample');
  return (
    <section className={unfolded || !data ? 'filebar' : 'filebar short'} aria-label="Files">
      <Slot
        part="Model"
        name={model?.name}
        detail={
          model
            ? `${byteSize(model.bytes)}, ${model.quantizedAs ?? counted(model.layers.length, 'layer')}`
            : 'A file or a folder'
        }
      />
      <button className="unfold" hidden={!data} aria-expanded={unfolded} onClick={() => setUnfolded(!unfolded)}>
        Files
      </button>
      <Slot
        part="Calibration"
        onRemove={selection.calibration && (() => removeSet('calibration'))}
        name={named(selection.calibration, samples.calibration)}
        detail={described(samples.calibration, 'to fit to')}
      />
      <Slot
        part="Evaluation"
        onRemove={selection.evaluation && (() => removeSet('evaluation'))}
        name={named(selection.evaluation, samples.evaluation)}
        detail={described(samples.evaluation, 'to score on')}
      />
      <div className="actions">
        <button disabled={!data} aria-expanded={panelOpen} onClick={() => showDataPanel(!panelOpen)}>
          Data options
        </button>
        <button disabled={!selection.evaluation} onClick={swapData} title="Swap calibration and evaluation">
          Swap data
        </button>
        <FilePicker>Add files</FilePicker>
        <FilePicker folder>Add a folder</FilePicker>
        <button onClick={closeFiles}>Close</button>
      </div>
    </section>
  );
}
