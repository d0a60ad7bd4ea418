import type { ReactNode } from 'react';
import { useSweep, type Cost } from '../../state/sweep';
import { COST_LABELS } from './costs';

/** The chosen cost. Runs without an integer accumulator have no width, so size stands in for it. */
export function useCost(widthless: boolean): Cost {
  return useSweep(({ cost }) => (widthless && cost === 'width' ? 'packedBytes' : cost));
}

/** Chooses the x axis of the Pareto charts. */
export function CostPicker({ widthless = false }: { widthless?: boolean }): ReactNode {
  const cost = useCost(widthless);
  return (
    <label>
      Plot against{' '}
      <select value={cost} onChange={(event) => useSweep.setState({ cost: event.target.value as Cost })}>
        {Object.entries(COST_LABELS).map(([value, label]) => (
          <option key={value} value={value} disabled={widthless && value === 'width'}>
            {label}
          </option>
        ))}
      </select>
    </label>
  );
}
