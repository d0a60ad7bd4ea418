import type { Audit } from '../audit/types';
import type { Plan } from './plan';

export const TRAINING_REPORT_VERSION = 1;

/** The network as it was written out after `step` steps. */
export interface Checkpoint {
  step: number;
  /** The mean cross-entropy of the steps since the checkpoint before. */
  loss: number;
  /** On the held-out data, from the written file. */
  metric: number;
  /** Of the weight codes. Null in float. */
  entropy: number | null;
  sparsity: number | null;
  /** What the audit finds that the file needs. Null without integer products. */
  accumulatorBits: number | null;
  /** LogBTQ's: the share of values that lay beyond ±2 before they were cast. */
  outOfRange: number | null;
}

export interface TrainingReport {
  version: typeof TRAINING_REPORT_VERSION;
  plan: Plan;
  data: string;
  fromFloat: boolean;
  device: 'wasm' | 'webgpu';
  seconds: number;
  /** Text's perplexity is for each byte. */
  metricName: 'top1' | 'perplexity';
  checkpoints: Checkpoint[];
  /** Why and where the run diverged, or null if it did not. */
  diverged: string | null;
  /** Of the last checkpoint. */
  audit: Audit | null;
  notes: string[];
}
