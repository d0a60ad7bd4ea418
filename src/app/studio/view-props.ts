import type { Baseline, ModelSummary } from '../engine/protocol';

export interface ViewProps {
  model: ModelSummary;
  baseline: Baseline;
}
