import { type FormEvent, type ReactNode } from 'react';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { useKept } from '../state/kept';
import { addFiles } from '../state/workspace';

/** Downloads a model, and opens it with `samples` if it is given some. Progress and Cancel are those of any opening. */
export function openRemote(
  origin: { model: string; hub?: string },
  samples?: (job: Job) => Promise<SourceFile[]>,
): Promise<boolean> {
  const read = async (job: Job): Promise<SourceFile[]> => {
    const { fetchModel } = await import('../../hf/hub/fetch');
    return [...(await fetchModel(origin.model, job, { hub: origin.hub })), ...((await samples?.(job)) ?? [])];
  };
  return addFiles(read, { origin, alone: samples !== undefined });
}

export function Remote(): ReactNode {
  const [source, setSource] = useKept('remote model', '');
  const [hub, setHub] = useKept('remote hub', '');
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
      <details open={hub !== '' || undefined}>
        <summary>Use a mirror of the Hub</summary>
        <label>
          Its address
          <input type="url" value={hub} onChange={(event) => setHub(event.target.value)} />
        </label>
      </details>
    </form>
  );
}
