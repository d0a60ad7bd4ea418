import type { z } from 'zod';
import type { Job } from '../base/job';
import type { DataOptions } from '../data/options';
import type { Exported, ExportOptions as EngineExportOptions } from '../engine/export';
import type { Measurement, Preview } from '../engine/results';
import type { ExportFormat } from '../recipe/export-formats';
import type { recipeSchema } from '../recipe/recipe';
import type { Sweep } from '../studies/sweep/file';
import type { gridSchema, SearchBudget } from '../studies/sweep/grid';

/** A recipe in which any field may be left to its default. */
export type RecipeInput = z.input<typeof recipeSchema>;

export interface ProjectOptions extends Job {
  /** A file or a folder of samples: arrays, a table, text or images. */
  calibration?: string;
  /** Held-out samples for the metric. By default they are split from the calibration samples. */
  evaluation?: string;
  /** How files become samples. What is left out is guessed from the files. */
  data?: Partial<DataOptions>;
  /** `auto`, the default, takes a hardware GPU where there is one. */
  backend?: 'auto' | 'webgpu' | 'cpu';
  /** The host that Hub names are fetched from. */
  hub?: string;
}

export interface SweepOptions extends Job, Partial<SearchBudget> {
  /** What every point shares. */
  recipe?: RecipeInput;
  /** An axis that is left out has the recipe's one value. */
  grid: Partial<z.input<typeof gridSchema>>;
  /** An earlier state of the same sweep, whose points are kept. */
  resume?: Sweep;
  /** Hears of the sweep after every step, and is waited for. It must not wait for another call to the project. */
  onStep?: (sweep: Sweep) => void | Promise<void>;
}

export type ExportOptions = Job & Pick<EngineExportOptions, 'name' | 'externalData' | 'keyValueCache'>;

/** A model with its samples. Calls take turns, and share what does not depend on the recipe. */
export interface Project {
  readonly backend: 'webgpu' | 'cpu';
  /** The names that a recipe's `overrides` can take. */
  readonly layers: readonly string[];
  /** What was guessed about the samples, and what to bear in mind. */
  readonly notes: readonly string[];
  /** Solves each layer on its own from cached statistics. It has no task metric and proves nothing. */
  preview(recipe?: RecipeInput, job?: Job): Promise<Preview>;
  /** Runs the whole pipeline, and gives an ONNX file with the metric and the audit of those bytes. */
  quantize(recipe?: RecipeInput, job?: Job): Promise<Measurement>;
  /** Writes a run's codes in another format. A run other than the latest is solved again first. */
  export(run: Measurement, format: ExportFormat, options?: ExportOptions): Promise<Exported>;
  /** Previews a grid of settings and measures the best of them. */
  sweep(options: SweepOptions): Promise<Sweep>;
  /** Frees the project's memory and its backend, after the calls that were already made. */
  close(): Promise<void>;
}
