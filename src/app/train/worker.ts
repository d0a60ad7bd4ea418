import { expose } from 'comlink';
import { InputError } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import { dataOptionsSchema, type DataOptions } from '../../data/options';
import { assignData, sortFiles } from '../../io/sort-files';
import { wasmRuntime } from '../../runtime/web';
import type { HostArrays } from '../../train/arrays';
import { readTrainingData, type TrainingData } from '../../train/data';
import type { Plan } from '../../train/plan';
import type { Checkpoint, TrainingReport } from '../../train/report';
import { studioFiles } from '../../train/samples';
import { train } from '../../train/train';

export type DataSummary = Pick<TrainingData, 'name' | 'kind' | 'dims' | 'classes' | 'notes'> & {
  train: number;
  heldOut: number;
};

export interface Outcome {
  report: TrainingReport;
  file: Blob | null;
  /** A float run's, for others to start from. */
  weights: HostArrays | null;
  /** A float run's, for the studio. */
  samples: SourceFile[];
}

export interface Request {
  plan: Plan;
  from?: HostArrays;
  device: TrainingReport['device'];
}

let data: TrainingData | null = null;
let controller = new AbortController();
let paused: { resumed: Promise<void>; resume: () => void } | null = null;

function opened(): TrainingData {
  if (!data) throw new Error('There is no training data; add it again.');
  return data;
}

const trainer = {
  /** On failure the earlier data stays. */
  async open(files: SourceFile[], options: Partial<DataOptions>): Promise<DataSummary> {
    const { calibration, evaluation } = assignData((await sortFiles(files)).data);
    const first = calibration ?? evaluation;
    if (!first)
      throw new InputError(`${files[0]?.name ?? 'The folder'}: no samples or text; a model opens in the studio`);
    data = await readTrainingData(
      { train: first, heldOut: calibration && evaluation },
      dataOptionsSchema.parse(options),
    );
    const { name, kind, dims, classes, notes } = data;
    return { name, kind, dims, classes, notes, train: data.train.inputs.dims[0], heldOut: data.heldOut.inputs.dims[0] };
  },

  async train({ plan, from, device }: Request, onCheckpoint: (checkpoint: Checkpoint) => void): Promise<Outcome> {
    const { signal } = (controller = new AbortController());
    const beforeStep = async (): Promise<void> => paused?.resumed;
    const { report, last } = await train(
      plan,
      opened(),
      wasmRuntime,
      { from, device, beforeStep, onCheckpoint: (point) => onCheckpoint(point) },
      { signal },
    );
    const sound = report.diverged ? null : last;
    return {
      report,
      file: sound && new Blob([sound.file]),
      weights: plan.method === 'float' ? (sound?.weights ?? null) : null,
      samples: plan.method === 'float' && sound ? await studioFiles(opened()) : [],
    };
  },

  pause(): void {
    let resume = (): void => undefined;
    paused ??= { resumed: new Promise((resolve) => (resume = resolve)), resume };
  },

  resume(): void {
    paused?.resume();
    paused = null;
  },

  cancel(): void {
    controller.abort();
    trainer.resume();
  },
};

export type Trainer = typeof trainer;
expose(trainer);
