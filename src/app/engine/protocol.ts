import type { SourceFile } from '../../base/files';
import type { Layer, SkippedLayer } from '../../model/types';
import type { Metric } from '../../pipeline/results';

/** The user's files, by the part that each plays. The page holds them, so a new worker can open them again. */
export interface Selection {
  model: SourceFile[];
  calibration?: SourceFile;
  evaluation?: SourceFile;
}

export interface ModelSummary {
  name: string;
  bytes: number;
  layers: Layer[];
  skipped: SkippedLayer[];
}

export type Baseline = Pick<Metric, 'name' | 'float'>;

/** What the worker has open. */
export interface Opened {
  selection: Selection;
  model: ModelSummary | null;
  samples: { calibration?: number; evaluation?: number };
  backend: { kind: 'webgpu' | 'cpu'; description: string };
  /** Null until there is a model with layers, and calibration data. */
  baseline: Baseline | null;
  /** Why earlier data files were put aside, when they were. */
  notice: string | null;
}
