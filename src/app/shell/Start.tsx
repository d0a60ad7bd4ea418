import { lazy, Suspense, useEffect, useState, type ReactNode } from 'react';
import { messageOf } from '../../base/errors';
import type { Opened } from '../engine/protocol';
import { listDemos, openDemo, type Demo } from './demos';
import { FilePicker } from './FilePicker';
import { HubModels } from './HubModels';
import { NoData } from './NoData';
import { Remote } from './Remote';

const Recent = lazy(() => import('../persistence/Recent'));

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
  if (opened?.model) return `Now drop sample inputs for ${opened.model.name}`;
  if (opened?.selection.calibration || opened?.selection.evaluation) return 'Now drop the model that this data is for';
  return 'Drop a model and sample inputs anywhere';
}

export function Start({ opened }: { opened: Opened | null }): ReactNode {
  return (
    <main className="start">
      <h2>Quantize a neural network so that its accumulators cannot overflow.</h2>
      <div className="dropzone">
        <strong>{nextStep(opened)}</strong>
        <p className="muted">
          A model is an ONNX file or a Hugging Face folder. Samples are NumPy arrays, a table, text, or a folder of
          images. One set is split between calibrating and scoring; or bring one for each. A saved project opens here
          too.
        </p>
        <div className="buttons">
          <FilePicker className="primary">Choose files</FilePicker>
          <FilePicker folder>Choose a folder</FilePicker>
        </div>
        <p className="hint">Your files stay on this machine. All the work is done in this browser.</p>
      </div>
      {opened?.model && <NoData />}
      <Demos />
      <HubModels />
      <Remote />
      <Suspense>
        <Recent />
      </Suspense>
    </main>
  );
}
