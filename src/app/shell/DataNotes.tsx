import type { ReactNode } from 'react';
import { SYNTHETIC_NOTE, WEIGHTS_ONLY_NOTE } from '../../recipe/no-data';
import type { Opened } from '../engine/protocol';
import { withoutFlags } from '../format';
import { useWorkspace } from '../state/workspace';

/** How the samples were made, above every view. */
export function DataNotes({ opened: { model, data } }: { opened: Opened }): ReactNode {
  // A demo's own samples need no second look.
  const demo = useWorkspace(({ origin }) => (origin && 'demo' in origin ? origin.demo : null));
  const notes = data?.notes.filter((note) => demo === null || !note.startsWith(`${demo}/`)) ?? [];
  if (!data || (notes.length === 0 && data.kind !== 'synthetic')) return null;
  const isWarning = (note: string): boolean => note.startsWith('Warning:');
  return (
    <section className="data-notes" aria-label="Data notes">
      {data.kind === 'synthetic' && (
        <strong className="caution">{model?.weightsOnly ? WEIGHTS_ONLY_NOTE : SYNTHETIC_NOTE}</strong>
      )}
      <p className="caution">{withoutFlags(notes.filter(isWarning).join(' '))}</p>
      <details className="hint">
        <summary>{withoutFlags(notes.filter((note) => !isWarning(note)).join(' ')) || 'No further notes.'}</summary>
      </details>
    </section>
  );
}
