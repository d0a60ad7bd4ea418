import type { ByteSource } from '../../base/bytes';
import { yieldOrCancel, type Job } from '../../base/job';
import type { Tensors } from '../../base/tensor';
import { sliceRows } from '../../data/arrays';
import { bySample } from '../../data/axes';
import type { Dataset } from '../../data/types';
import type { Machine } from '../../engine/executor/feeders';
import type { Model } from '../../model/types';
import { noisePower } from '../../tasks/metrics';
import { classOutput, floatOutputs, realRows, valuesByRow } from '../../tasks/outputs';
import { likeliest, numbersOf, withBoth, type Pair } from './sessions';

const MOST_LISTED = 48;
const VALUES_LISTED = 6;

/** One sample on which the two models differ. */
export interface Change {
  index: number;
  inputs: Tensors;
  label: number | null;
  /** Null unless the model is a classifier. */
  answers: Pair<{ index: number; probability: number }> | null;
  /** The first of the output's values. */
  values: Pair<number[]>;
  /** The power of the error in its output over that of the float output. */
  relativeError: number;
}

export interface Changes {
  classifies: boolean;
  samples: number;
  /** How many answers changed; of those with labels, how many were right before, and how many are right now. */
  changed: number;
  broken: number;
  mended: number;
  /** Those whose output moved most come first. */
  listed: Change[];
}

/** One sample's part of a batch's inputs or outputs, with an axis of samples in front where they have one. */
export function sampleOf(model: Model, tensors: Tensors, row: number, rows: number): Tensors {
  return Object.fromEntries(
    Object.entries(tensors).map(([name, tensor]) => {
      const arranged = bySample(model, name, tensor, rows);
      return [name, arranged ? sliceRows(arranged, row, row + 1) : tensor];
    }),
  );
}

/** The samples whose answer the file changes; for a model that does not classify, those whose output moves most. */
export function findChanges(
  parts: Machine & { model: Model },
  file: ByteSource,
  data: Dataset,
  job: Job = {},
): Promise<Changes> {
  const { model } = parts;
  const rows = data.batches.reduce((sum, { count }) => sum + count, 0);
  return withBoth(parts, file, async (sessions) => {
    const found: Changes = { classifies: false, samples: 0, changed: 0, broken: 0, mended: 0, listed: [] };
    for (const batch of data.batches) {
      const { inputs, count, labels } = batch;
      await yieldOrCancel(job);
      const both = [await sessions.float(inputs), await sessions.quantized(inputs)];
      const classes = classOutput(model, both[0], count);
      const output = classes ?? floatOutputs(both[0])[0] ?? Object.keys(both[0])[0];
      found.classifies = classes !== undefined;
      const arranged = both.map((outputs) => valuesByRow(model, output, outputs[output], batch));
      for (const row of realRows(batch)) {
        const index = found.samples++;
        const [float, quantized] = both.map((outputs, side) =>
          Float64Array.from(arranged[side]?.[row] ?? numbersOf(outputs[output])),
        );
        const answers = found.classifies
          ? { float: likeliest(float, 1)[0], quantized: likeliest(quantized, 1)[0] }
          : null;
        const { sum, weight } = noisePower(quantized, float);
        if (answers ? answers.float.index === answers.quantized.index : sum === 0) continue;
        const label = labels?.[row] ?? null;
        found.changed++;
        found.broken += Number(answers?.float.index === label);
        found.mended += Number(answers?.quantized.index === label);
        const values = {
          float: [...float.subarray(0, VALUES_LISTED)],
          quantized: [...quantized.subarray(0, VALUES_LISTED)],
        };
        found.listed.push({
          index,
          inputs: sampleOf(model, inputs, row, count),
          label,
          answers,
          values,
          relativeError: sum / weight,
        });
      }
      found.listed = found.listed.sort((a, b) => b.relativeError - a.relativeError).slice(0, MOST_LISTED);
      job.onProgress?.({ phase: 'evaluating', detail: 'both models', fraction: found.samples / rows });
    }
    return found;
  });
}
