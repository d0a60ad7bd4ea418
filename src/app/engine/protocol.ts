import type { SourceFile } from '../../base/files';
import type { DataOptions } from '../../data/options';
import type { Metric } from '../../engine/results';
import type { Model } from '../../model/types';

/** The user's files, by the part that each plays. The page holds them, so a new worker can open them again. */
export interface Selection {
  model: SourceFile[];
  /** Changes whenever `model` does. Files lose their identity on the way to the worker, which keeps a model by this. */
  modelKey?: number;
  calibration?: SourceFile[];
  evaluation?: SourceFile[];
  /** Only what the user has set; the rest is guessed. */
  options: Partial<DataOptions>;
}

export const NO_FILES: Selection = { model: [], options: {} };

export type ModelSummary = Pick<
  Model,
  'name' | 'bytes' | 'layers' | 'skipped' | 'quantizedAs' | 'weightsOnly' | 'classes'
> & {
  hasTokenizer: boolean;
  hasChatTemplate: boolean;
  hasCache: boolean;
};

export type Baseline = Pick<Metric, 'name' | 'float'>;

export interface DataSummary {
  kind: 'arrays' | 'table' | 'text' | 'images' | 'synthetic';
  /** The options with the guesses filled in. */
  resolved: DataOptions;
  notes: string[];
}

/** What the worker has open. */
export interface Opened {
  selection: Selection;
  model: ModelSummary | null;
  data: DataSummary | null;
  samples: { calibration?: number; evaluation?: number };
  backend: { kind: 'webgpu' | 'cpu'; description: string; runtime?: string };
  /** Null until there is a model with layers, and samples. The float score is left for later, so as not to hold up the first chart. */
  baseline: Baseline | null;
  /** Which files were put aside and why, when some were. */
  notice: string | null;
}

/** Files either open, or wait for an option or another file. Any other fault is thrown. */
export type Attempt = { opened: Opened } | { pending: Selection; reason: string };
