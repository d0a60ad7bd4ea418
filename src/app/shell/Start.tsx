import { useEffect, useState, type ReactNode } from 'react';
import { messageOf } from '../../base/errors';
import type { Opened } from '../engine/protocol';
import { listDemos, openDemo, type Demo } from './demos';
import { FilePicker } from './FilePicker';

function Demos(): ReactNode {
  const [demos, setDemos] = useState<Demo[]>([]);
  const [failure, setFailure] = useState<string | null>(null);
  useEffect(() => {
    listDemos().then(setDemos, (error: unknown) => setFailure(messageOf(error)));
  }, []);
  return (
    <section className="demos" aria-label="Demos">
      <h3 className="eyebrow">Or open a demo</h3>
      {failure && <p className="muted">The demos are not available. {failure}</p>}
      {demos.map((demo) => (
        <button key={demo.id} className="demo" onClick={() => openDemo(demo)}>
          <strong>{demo.title}</strong>
          <span>{demo.description}</span>
          <small>{demo.credit}</small>
        </button>
      ))}
    </section>
  );
}

function nextStep(opened: Opened | null): string {
  if (opened?.model && opened.selection.evaluation) return 'Now drop calibration samples, or swap the data';
  if (opened?.model) return `Now drop sample inputs for ${opened.model.name}`;
  if (opened?.selection.calibration || opened?.selection.evaluation) return 'Now drop the model that this data is for';
  return 'Drop an ONNX model and sample inputs anywhere';
}

export function Start({ opened }: { opened: Opened | null }): ReactNode {
  return (
    <main className="start">
      <h2>Quantize a neural network so that its accumulators cannot overflow.</h2>
      <div className="dropzone">
        <strong>{nextStep(opened)}</strong>
        <p className="muted">
          Samples are <code>.npz</code> files with an array named after each model input, and <code>labels</code> for a
          classifier. One file calibrates the quantizer; a second, held out, scores the result.
        </p>
        <FilePicker className="primary">Choose files</FilePicker>
        <p className="hint">Your files stay on this machine. All the work is done in this browser.</p>
      </div>
      <Demos />
    </main>
  );
}
