import { sliceRows } from '../../data/arrays';
import type { Batch, Dataset } from '../../data/types';
import type { Model } from '../../model/types';

function shorten({ inputs, labels }: Batch, kept: number): Batch {
  return {
    inputs: Object.fromEntries(Object.entries(inputs).map(([name, tensor]) => [name, sliceRows(tensor, 0, kept)])),
    count: kept,
    labels: labels?.slice(0, kept) ?? null,
  };
}

/** The first `wanted` samples, or all there are. A model with a fixed batch size gets whole batches. */
export function firstSamples(data: Dataset, wanted: number, model: Model): Dataset {
  const fixed = model.inputs.some(({ dims }) => typeof dims?.[0] === 'number');
  const batches: Batch[] = [];
  let count = 0;
  for (const batch of data.batches) {
    if (count >= wanted) break;
    const kept = fixed ? batch.count : Math.min(batch.count, wanted - count);
    batches.push(kept < batch.count ? shorten(batch, kept) : batch);
    count += kept;
  }
  return { name: data.name, count, batches };
}
