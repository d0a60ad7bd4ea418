import type { ReactNode } from 'react';
import { SYNTHETIC_NOTE, WEIGHTS_ONLY_NOTE } from '../../pipeline/intake/no-data';
import type { Opened } from '../engine/protocol';

/** How the samples were made, above every view. */
export function DataNotes({ opened: { model, data } }: { opened: Opened }): ReactNode {
  if (!data || (data.notes.length === 0 && data.kind !== 'synthetic')) return null;
  return (
    <section className="data-notes" aria-label="Data notes">
      {data.kind === 'synthetic' && (
        <strong className="caution">{model?.weightsOnly ? WEIGHTS_ONLY_NOTE : SYNTHETIC_NOTE}</strong>
      )}
      <p className="hint">{data.notes.join(' ')}</p>
    </section>
  );
}
