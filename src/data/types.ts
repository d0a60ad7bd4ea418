import type { FloatTensor, Tensors } from '../base/tensor';
import type { DataOptions, TaskName } from './options';

/** Samples that have been checked against a model. */
export interface Dataset {
  /** The name of the file that they came from. */
  name: string;
  count: number;
  /** The model's inputs, in the model's own types, a batch at a time. */
  batches: Batch[];
  /** Made up, for want of any data. */
  synthetic?: boolean;
  /** What the user wants them to be scored on. */
  task?: TaskName;
  /** Whether each is a pair of sentences. */
  pairs?: boolean;
  /** What a reader should know of how the samples were made, in sentences: a split, a guess, filled-in inputs. */
  notes?: string[];
}

/** One row of a batch of text. A question has a sequence for each choice, and a pair one for each sentence. */
export interface Sequence {
  /** The sample that it belongs to; −1 where it only fills a batch of a fixed size. */
  sample: number;
  /** Its place among that sample's sequences. */
  part: number;
  /** Its tokens, without padding. */
  length: number;
  /** The ending whose likelihood is scored: its first token, its characters, and whether it is the right one. */
  ending?: { start: number; characters: number; isRight: boolean };
}

export interface Batch {
  inputs: Tensors;
  /** Samples in this batch, or `sequences` where it has those. */
  count: number;
  /** One class for each sample, where the data has them. */
  labels: Int32Array | null;
  /** Any other right answers, samples first: numbers, pictures, or a class for each token. */
  targets?: FloatTensor;
  sequences?: Sequence[];
}

/** What a reader found, before it is cut into batches. The first axis of every tensor counts samples. */
export interface Samples {
  name: string;
  count: number;
  /** By the names of the model's inputs. Those that can be filled in may be missing. */
  inputs: Tensors;
  labels: Int32Array | null;
  targets?: FloatTensor;
  notes: string[];
}

/** The samples that calibrate, then those that evaluate if there are any, and the options that were guessed. */
export interface Parts<Part = Samples> {
  parts: Part[];
  /** It has a key for every option that had a say, given or not. */
  guessed: Partial<DataOptions>;
  /** By index, where the data names them. */
  classes?: string[];
}
