import type { ReactNode } from 'react';
import { useSweep, type Cost } from '../../state/sweep';
import { COST_LABELS } from './costs';

/** Chooses the x axis of the Pareto charts. */
export function CostPicker(): ReactNode {
  const cost = useSweep((state) => state.cost);
  return (
    <label>
      Plot against{' '}
      <select value={cost} onChange={(event) => useSweep.setState({ cost: event.target.value as Cost })}>
        {Object.entries(COST_LABELS).map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
    </label>
  );
}
