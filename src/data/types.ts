import type { Tensors } from '../base/tensor';
import type { DataOptions } from './options';

/** Samples that have been checked against a model. */
export interface Dataset {
  /** The name of the file that they came from. */
  name: string;
  count: number;
  /** The model's inputs, in the model's own types, a batch at a time. */
  batches: Batch[];
  /** Made up, for want of any data. */
  synthetic?: boolean;
  /** What a reader should know of how the samples were made, in sentences: a split, a guess, filled-in inputs. */
  notes?: string[];
}

export interface Batch {
  inputs: Tensors;
  /** Samples in this batch. */
  count: number;
  /** One class for each sample, where the data has them. */
  labels: Int32Array | null;
}

/** What a reader found, before it is cut into batches. The first axis of every tensor counts samples. */
export interface Samples {
  name: string;
  count: number;
  /** By the names of the model's inputs. Those that can be filled in may be missing. */
  inputs: Tensors;
  labels: Int32Array | null;
  notes: string[];
}

/** The samples that calibrate, then those that evaluate if there are any, and the options that were guessed. */
export interface Parts {
  parts: Samples[];
  guessed: Partial<DataOptions>;
}
