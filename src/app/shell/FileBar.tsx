import type { ReactNode } from 'react';
import type { SourceFile } from '../../base/files';
import type { Opened } from '../engine/protocol';
import { byteSize, counted } from '../format';
import { closeFiles, showDataPanel, swapData, useWorkspace } from '../state/workspace';
import { FilePicker } from './FilePicker';

function Slot({ part, name, detail }: { part: string; name?: string; detail: string }): ReactNode {
  return (
    <div className="slot" role="group" aria-label={part}>
      <span className="eyebrow">{part}</span>
      <span className={name ? 'name' : 'name muted'} title={name}>
        {name ?? 'None yet'}
      </span>
      <span className="muted">{detail}</span>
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
  const synthetic = data?.kind === 'synthetic';
  const named = (files: SourceFile[] | undefined, count: number | undefined): string | undefined => {
    if (synthetic) return count === undefined ? undefined : 'Synthetic';
    return nameOf(files) ?? (count === undefined ? undefined : 'Split off');
  };
  const described = (count: number | undefined, purpose: string): string =>
    count === undefined ? `Samples ${purpose}` : counted(count, 'sample');
  return (
    <section className="filebar" aria-label="Files">
      <Slot
        part="Model"
        name={model?.name}
        detail={
          model
            ? `${byteSize(model.bytes)}, ${model.quantizedAs ?? counted(model.layers.length, 'layer')}`
            : 'A file or a folder'
        }
      />
      <Slot
        part="Calibration"
        name={named(selection.calibration, samples.calibration)}
        detail={described(samples.calibration, 'to fit to')}
      />
      <Slot
        part="Evaluation"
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
