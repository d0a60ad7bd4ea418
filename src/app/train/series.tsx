import type { ReactNode } from 'react';
import { describePlan, NETWORK_LABELS } from '../../train/plan';
import type { Run } from './run';

const COLOURS = ['optq', 'fit', 'gpfq', 'rtn', 'optq-refit', 'a2q-plus', 'ed'];
const DASHES = ['none', '5 3', '1.5 2.5'];

/** Runs of one method must be told apart, so a run's look goes by its number. */
export function strokeOf({ id }: Run): { stroke: string; strokeDasharray: string } {
  return {
    stroke: `var(--series-${COLOURS[(id - 1) % COLOURS.length]})`,
    strokeDasharray: DASHES[(id - 1) % DASHES.length],
  };
}

export function nameOf({ id, plan }: Run): string {
  return `${id}. ${NETWORK_LABELS[plan.network]}, ${describePlan(plan)}`;
}

export function RunIcon({ run }: { run: Run }): ReactNode {
  return (
    <svg className="marker run" viewBox="0 0 18 12" aria-hidden="true">
      <path d="M0 6h18" strokeWidth={2} {...strokeOf(run)} />
    </svg>
  );
}
