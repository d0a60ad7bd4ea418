import type { ReactNode } from 'react';
import { ruinText } from '../../engine/ruin';
import { changeRecipe, useReport } from '../state/studio';

export function Ruined(): ReactNode {
  const ruin = useReport()?.ruin;
  if (!ruin) return null;
  const [finding, ...rest] = ruinText(ruin);
  return (
    <section className="ruined verdict bad" aria-label="Ruined">
      <strong>{finding}</strong>
      <p>{rest.join(' ')}</p>
      <button onClick={() => changeRecipe(ruin.change)}>Apply that</button>
    </section>
  );
}
