import type { ReactNode } from 'react';
import type { Ruin } from '../../engine/results';
import { ruinText } from '../../engine/ruin';

export function Ruined({ ruin, onTry }: { ruin: Ruin; onTry: () => void }): ReactNode {
  const [finding, ...rest] = ruinText(ruin);
  return (
    <section className="verdict bad" aria-label="Ruined">
      <strong>{finding}</strong>
      <p>{rest.join(' ')}</p>
      <button onClick={onTry}>Apply that</button>
    </section>
  );
}
