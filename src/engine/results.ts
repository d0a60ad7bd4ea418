import type { Audit } from '../audit/types';
import { readAll, sourceIn, withBytes, type ByteSource } from '../base/bytes';
import { InputError } from '../base/errors';
import type { TaskName, DataOptions } from '../data/options';
import { MAX_FILE_BYTES } from '../onnx/read';
import type { ExportFormat } from '../recipe/export-formats';
import type { ExportRecipe, Recipe } from '../recipe/recipe';
import type { Figure } from '../tasks/figures';

/** The figure that charts and goals go by. Reports of the first release have none of the rest. */
export interface Metric extends Figure {
  task?: TaskName;
  samples?: number;
  /** The task's other figures. */
  others?: Figure[];
}

/** The error that a layer itself adds, as shares of its output's power. Both are estimates. */
export interface ErrorCauses {
  activations: number;
  weights: number;
}

/** Why a model no longer works, and what to try. */
export interface Ruin {
  /** In percent, as `--max-loss` counts it. */
  loss: number;
  /** What was seen, as a sentence. */
  finding: string;
  /** The layers that add the most error, the worst first. */
  layers: string[];
  /** The change that is most likely to help, and the reason as a sentence. */
  change: Partial<Recipe>;
  advice: string;
}

export interface QuantizedLayerReport {
  name: string;
  status: 'quantized';
  /** K and C. */
  inputs: number;
  outputs: number;
  weights: Recipe['weights'];
  activations: Recipe['activations'];
  /** What the worst tile of the worst channel needs. Null where the products are not integer ones. */
  accumulatorBits: number | null;
  /** ‖XW − X̃Ŵ‖² / ‖XW‖² on the calibration data. */
  relativeError: number;
  /** Previews, and reports of the first release, have none. */
  causes?: ErrorCauses;
  /** Of the weight codes, in bits a weight. */
  entropy: number;
  /** The share of codes that are zero. */
  sparsity: number;
  /** Anything out of the ordinary, such as damping that had to be raised. */
  notes: string[];
}

export type LayerReport = QuantizedLayerReport | { name: string; status: 'skipped'; reason: string };

/** Over all quantized layers. */
export interface Totals {
  /** The mean of the layers' errors. */
  relativeError: number;
  /** Weighted by the layers' sizes. */
  entropy: number;
  sparsity: number;
  /** The most that any layer needs. */
  accumulatorBits: number | null;
  /** What the data types alone would need: where the naive baseline sits. */
  dataTypeBits: number | null;
}

/** Layers solved independently from cached statistics. It has no task metric and proves nothing. */
export interface Preview {
  /** As it was given. */
  recipe: Recipe;
  /** What `auto` made of it. */
  chosen?: Recipe;
  totals: Totals;
  layers: LayerReport[];
  /** What was sampled to keep it quick, as a sentence. */
  sampling: string;
}

/** What was written in place of the measured file. */
export interface ExportSummary {
  format: ExportFormat;
  files: { name: string; bytes: number }[];
  /** Of the written bytes. Null for a format that is not ONNX. */
  audit: Audit | null;
  /** Of a format whose arithmetic is not the measured file's. */
  metric?: Metric;
  notes: string[];
}

/** How the note of a resumed run starts. */
export const RESUMED = 'Resumed with';

export const REPORT_VERSION = 1;

/** A measured run: the whole pipeline, and the metric and audit of the file that it wrote. */
export interface Report {
  version: typeof REPORT_VERSION;
  model: string;
  recipe: Recipe;
  /** The recipe that was given, if it had `auto` set. `recipe` is then the one that was chosen. */
  request?: Recipe;
  /** The data options that the user set. Reports from the first release do not say. */
  data?: Partial<DataOptions>;
  backend: 'webgpu' | 'cpu';
  /** What ran the model. Reports from the first release do not say. */
  runtime?: string;
  seconds: number;
  metric: Metric;
  /** Whether the metric comes from held-out samples. */
  evaluatedOn: 'evaluation' | 'calibration' | 'synthetic';
  size: {
    /** The source files, and the written one. */
    floatBytes: number;
    fileBytes: number;
    /** All parameters with codes packed at their own width, scales included. */
    packedBytes: number;
  };
  totals: Totals;
  layers: LayerReport[];
  audit: Audit;
  /** Set when the model is ruined, whatever the verdict. */
  ruin?: Ruin;
  /** What the guarantee leaves out, and anything else that a reader should know. */
  notes: string[];
}

/** The report that goes with an export. All but `export` still describes the measured file. */
export interface ExportReport extends Omit<Report, 'recipe'> {
  recipe: ExportRecipe;
  export: ExportSummary;
}

export interface Measurement {
  report: Report;
  /** The ONNX file that was measured and audited. A large one is read into memory only when this is asked for. */
  file: Uint8Array<ArrayBuffer>;
}

/** The recipe as it was given, by which runs are told apart. */
export function askedRecipe({ request, recipe }: Pick<Report, 'request' | 'recipe'>): Recipe {
  return request ?? recipe;
}

export function measurementOf(report: Report, file: ByteSource): Measurement {
  return withBytes({ report }, 'file', file, (source) => {
    if (source.size <= MAX_FILE_BYTES) return readAll(source);
    throw new InputError(
      `${report.model}: the run is beyond the 2 GiB of one ONNX file; export it, with external data`,
    );
  });
}

export function measuredBytes(measurement: Measurement): ByteSource {
  return sourceIn(measurement, 'file');
}
