import type { ReactNode } from 'react';
import { keptText } from '../state/kept';
import { demoFiles } from './demos';
import { HUB_MODELS } from './hub-models';
import { openRemote } from './Remote';

function open(model: string): void {
  const hub = keptText('remote hub').trim();
  void openRemote({ model, ...(hub && { hub }) }, ({ signal }) => demoFiles('sotu-llama', ['train.txt'], signal));
}

export function HubModels(): ReactNode {
  return (
    <section className="demos" aria-label="Real models">
      <h3 className="eyebrow">Or a real model, with the bundled text</h3>
      {HUB_MODELS.map(({ model, title, description, megabytes }) => (
        <button key={model} className="demo" onClick={() => open(model)}>
          <strong>{title}</strong>
          <span>{description}</span>
          <small>
            Downloads {megabytes} MB from Hugging Face: {model}
          </small>
        </button>
      ))}
    </section>
  );
}
