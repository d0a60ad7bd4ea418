import type { ReactNode } from 'react';
import type { Opened } from '../engine/protocol';
import { byteSize, counted } from '../format';
import { closeFiles, swapData } from '../state/workspace';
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

export function FileBar({ opened: { model, selection, samples } }: { opened: Opened }): ReactNode {
  const described = (count: number | undefined, purpose: string): string =>
    count === undefined ? `Samples ${purpose}` : `${counted(count, 'sample')} ${purpose}`;
  return (
    <section className="filebar" aria-label="Files">
      <Slot
        part="Model"
        name={model?.name}
        detail={model ? `${byteSize(model.bytes)}, ${counted(model.layers.length, 'layer')}` : 'An ONNX file'}
      />
      <Slot
        part="Calibration"
        name={selection.calibration?.name}
        detail={described(samples.calibration, 'to fit to')}
      />
      <Slot part="Evaluation" name={selection.evaluation?.name} detail={described(samples.evaluation, 'to score on')} />
      <div className="actions">
        <button disabled={!selection.evaluation} onClick={swapData} title="Swap calibration and evaluation">
          Swap data
        </button>
        <FilePicker>Add files</FilePicker>
        <button onClick={closeFiles}>Close</button>
      </div>
    </section>
  );
}
