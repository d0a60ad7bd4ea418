// What each format's folder gives: `format.ts` has one of these, and `advice.ts` its words.
import type { SourceFile } from '../base/files';
import type { Job } from '../base/job';
import type { Tensors } from '../base/tensor';
import type { Distribution } from '../methods/activation-range';
import type { Model } from '../model/types';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import type { Plan } from '../recipe/plan';
import type { ExportFile } from './files';
import type { QuantizedLayer } from './types';

/** What is known before any layer is solved. */
export interface Planned {
  model: Model;
  plan: Plan;
  /** The files that the model was opened from. */
  source: SourceFile[];
}

/** A measured run. Its model has its batch normalization folded, if the recipe asks for that. */
export interface Run extends Planned {
  layers: QuantizedLayer[];
  /** Of the main file, without a folder. */
  name: string;
  /** The recipe, as a written file carries it. */
  metadata: Record<string, string>;
  isLanguageModel: boolean;
  /** The inputs of the first calibration samples, one at a time. */
  samples(count: number): Tensors[];
  /** What values of the float model hold on the calibration samples. */
  distributions(names: string[]): Promise<Map<string, Distribution>>;
  job: Job;
}

export interface Written {
  /** Of an ONNX format. It becomes the main file, and is audited. */
  proto?: ModelProto;
  /** With `proto`, those that go beside it. */
  files?: ExportFile[];
  notes: string[];
  /** Where its arithmetic is not the measured file's, it is scored again: `proto` is run, or else this. */
  score?: 'proto' | ((inputs: Tensors) => Promise<Tensors>);
}

export interface Format {
  /** Whether it can hold a graph that finds a scale for each token, as the norm bound and attention need. */
  holdsGraphs?: true;
  /** Why it cannot hold what the recipe makes of the model, and which setting to change; null when it can. */
  refusal(planned: Planned): string | null | Promise<string | null>;
  write(run: Run): Written | Promise<Written>;
}
