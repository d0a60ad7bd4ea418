import { useId, type ReactNode } from 'react';
import type { Job } from '../../../base/job';
import type { Download } from '../../engine/tasks/exports';
import { Saved } from './Saved';
import { useSaving } from './saving';

interface Props {
  label: string;
  readers: string;
  summary: string;
  /** Why it does not apply; null when it does, and undefined while that is not known. */
  refusal: string | null | undefined;
  loading?: string[];
  write: (job: Job) => Promise<Download>;
}

/** One format: what it is for, and either a way to save and load it or the reason why there is none. */
export function Offer({ label, readers, summary, refusal, loading, write }: Props): ReactNode {
  const saving = useSaving();
  const { task, save } = saving;
  const heading = useId();
  return (
    <section className="offer" aria-labelledby={heading}>
      <div className="title">
        <h3 id={heading}>{label}</h3>
        <span className="muted">{readers}</span>
      </div>
      <button aria-label={`Save ${label}`} disabled={refusal !== null} onClick={() => task || save(write)}>
        Save
      </button>
      <p className="hint">{summary}</p>
      {refusal && <p className="caution">Not available: {refusal}.</p>}
      {refusal === null && loading && (
        <details>
          <summary>How to load it</summary>
          <pre>
            <code>{loading.join('\n')}</code>
          </pre>
        </details>
      )}
      <Saved saving={saving} />
    </section>
  );
}
