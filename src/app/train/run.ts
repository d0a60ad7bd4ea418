import type { Plan } from '../../train/plan';
import type { Checkpoint } from '../../train/report';
import type { DataSummary, Outcome } from './worker';

export interface Run {
  id: number;
  /** Milliseconds since 1970. */
  startedAt: number;
  plan: Plan;
  data: DataSummary;
  /** The float run that it starts from. */
  from: number | null;
  status: 'waiting' | 'running' | 'paused' | 'done' | 'diverged' | 'cancelled' | 'failed';
  checkpoints: Checkpoint[];
  outcome: Outcome | null;
  failure: string | null;
}

/** Only runs on the same data are compared, or start from each other. */
export function isOn(run: Run, data: DataSummary | null): boolean {
  return JSON.stringify(run.data) === JSON.stringify(data);
}
