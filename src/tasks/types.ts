import type { Tensors } from '../base/tensor';
import type { Dataset, Batch } from '../data/types';
import type { Model } from '../model/types';
import type { Tallies } from './figures';
import type { MetricName } from './metric-table';

/** What is known of a model and its samples when the task is chosen. */
export interface Survey {
  model: Model;
  data: Dataset;
  /** A few of the samples, and the float model's outputs for them. */
  probe: Batch;
  answer: Tensors;
  /** The output that predicts each next token, if the model is a causal language model. */
  nextTokens: string | null;
}

/** For each row of a batch's logits that has a target: its log-probability, and whether it is the likeliest token. */
export interface TokenScores {
  logProbabilities: Float64Array;
  isLikeliest: Uint8Array;
}

/** Scores one model: it is told each batch's answer, in order. */
export interface Scorer<Answer> {
  add(answer: Answer, batch: Batch, index: number): void;
  finish(): Tallies;
}

/** How a task is scored on one model and data set. The first model to be scored is the float one. */
export type Scoring = {
  /** The first is the one that charts and goals go by. */
  metrics: MetricName[];
  notes?: string[];
} & (
  | { outputs: string[]; start(): Scorer<Tensors> }
  /** `targets` gives the token that each row of the logits should predict, or −1 for a row that is not scored. */
  | { logits: string; targets(batch: Batch): Int32Array; start(): Scorer<TokenScores> }
);

/** A way to score, or the reason why the model or the samples do not allow it. */
export type Prepare = (survey: Survey) => Scoring | string;

/** A scorer for samples that lie within one batch each. */
export function byBatch<Answer>(score: (answer: Answer, batch: Batch, index: number) => Tallies): () => Scorer<Answer> {
  return () => {
    const all: Tallies = {};
    return {
      add(...given) {
        for (const [name, tallies] of Object.entries(score(...given)))
          (all[name as MetricName] ??= []).push(...tallies);
      },
      finish: () => all,
    };
  };
}
