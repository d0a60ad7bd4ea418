import type { ByteSource } from '../../base/bytes';
import { yieldOrCancel, type Job } from '../../base/job';
import type { Tensor, Tensors } from '../../base/tensor';
import { sliceRows } from '../../data/arrays';
import type { Dataset } from '../../data/types';
import type { Machine } from '../../engine/executor/feeders';
import type { Model } from '../../model/types';
import { noisePower } from '../../tasks/metrics';
import { classOutput, floatOutputs } from '../../tasks/outputs';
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

function rowOf(tensor: Tensor, row: number, rows: number): Tensor {
  return tensor.dims[0] === rows ? sliceRows(tensor, row, row + 1) : tensor;
}

export function sampleOf(tensors: Tensors, row: number, rows: number): Tensors {
  return Object.fromEntries(Object.entries(tensors).map(([name, tensor]) => [name, rowOf(tensor, row, rows)]));
}

/** The samples whose answer the file changes; for a model that does not classify, those whose output moves most. */
export function findChanges(
  parts: Machine & { model: Model },
  file: ByteSource,
  data: Dataset,
  job: Job = {},
): Promise<Changes> {
  return withBoth(parts, file, async (sessions) => {
    const found: Changes = { classifies: false, samples: 0, changed: 0, broken: 0, mended: 0, listed: [] };
    for (const { inputs, count, labels } of data.batches) {
      await yieldOrCancel(job);
      const both = [await sessions.float(inputs), await sessions.quantized(inputs)];
      const classes = classOutput(both[0], count);
      const output = classes ?? floatOutputs(both[0])[0] ?? Object.keys(both[0])[0];
      found.classifies = classes !== undefined;
      for (let row = 0; row < count; row++) {
        const index = found.samples++;
        const [float, quantized] = both.map((outputs) => numbersOf(rowOf(outputs[output], row, count)));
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
          inputs: sampleOf(inputs, row, count),
          label,
          answers,
          values,
          relativeError: sum / weight,
        });
      }
      found.listed = found.listed.sort((a, b) => b.relativeError - a.relativeError).slice(0, MOST_LISTED);
      job.onProgress?.({ phase: 'evaluating', detail: 'both models', fraction: found.samples / data.count });
    }
    return found;
  });
}
