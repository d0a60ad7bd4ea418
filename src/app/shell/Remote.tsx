import { useState, type FormEvent, type ReactNode } from 'react';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { addFiles } from '../state/workspace';

/** Downloads a model. Progress and Cancel are those of any other opening. */
export function openRemote(origin: { model: string; hub?: string }): Promise<boolean> {
  const read = async (job: Job): Promise<SourceFile[]> => {
    const { fetchModel } = await import('../../hf/hub/fetch');
    return fetchModel(origin.model, job, { hub: origin.hub });
  };
  return addFiles(read, { origin });
}

export function Remote(): ReactNode {
  const [source, setSource] = useState('');
  const [hub, setHub] = useState('');
  const submit = (event: FormEvent): void => {
    event.preventDefault();
    void openRemote({ model: source.trim(), ...(hub.trim() && { hub: hub.trim() }) });
  };
  return (
    <form className="remote" onSubmit={submit}>
      <label>
        <span className="eyebrow">Open from a URL or Hub repository</span>
        <input
          type="text"
          value={source}
          placeholder="https://…/model.onnx, or owner/model"
          spellCheck={false}
          onChange={(event) => setSource(event.target.value)}
        />
      </label>
      <button disabled={source.trim() === ''}>Open</button>
      <details>
        <summary>Use a mirror of the Hub</summary>
        <label>
          Its address
          <input type="url" value={hub} onChange={(event) => setHub(event.target.value)} />
        </label>
      </details>
    </form>
  );
}
