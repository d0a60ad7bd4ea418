import { sliceRows } from './arrays';
import { auxiliaryRole, fillInputs, fixedBatch } from './fill';
import type { Batch, Dataset } from './types';
import type { Model } from '../model/types';

function shorten({ inputs, labels }: Batch, kept: number, model: Model): Batch {
  // A cache, a flag and a vector of positions have no axis of samples in front, so they are made anew.
  const bySample = model.inputs.filter(
    (input) => !auxiliaryRole(input) || (auxiliaryRole(input) !== 'past' && inputs[input.name].dims.length > 1),
  );
  const given = Object.fromEntries(bySample.map(({ name }) => [name, sliceRows(inputs[name], 0, kept)]));
  return {
    inputs: fillInputs(model, given, 0),
    count: kept,
    labels: labels?.slice(0, kept) ?? null,
  };
}

/** The first `wanted` samples, or all there are. A model with a fixed batch size gets whole batches. */
export function firstSamples(data: Dataset, wanted: number, model: Model): Dataset {
  const fixed = fixedBatch(model) !== null;
  const batches: Batch[] = [];
  let count = 0;
  for (const batch of data.batches) {
    if (count >= wanted) break;
    const kept = fixed ? batch.count : Math.min(batch.count, wanted - count);
    batches.push(kept < batch.count ? shorten(batch, kept, model) : batch);
    count += kept;
  }
  return { ...data, count, batches };
}
