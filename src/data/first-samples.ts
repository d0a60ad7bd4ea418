import type { Tensors } from '../base/tensor';
import type { Model } from '../model/types';
import { pickRows } from './arrays';
import { sampleAxis, moveAxis, samplesFirst, inModelLayout } from './axes';
import { auxiliaryRole, fillInputs, mainInputs } from './fill';
import type { Batch, Dataset } from './types';

/** Some of a batch's rows, for a model whose batch size is open. */
export function pickBatch(batch: Batch, rows: number[], model: Model): Batch {
  const { inputs, labels, targets, sequences } = batch;
  if (rows.length === batch.count) return batch;
  const [single, shared, given]: [string[], Tensors, Tensors] = [[], {}, {}];
  for (const input of model.inputs) {
    const [tensor, role, axis] = [inputs[input.name], auxiliaryRole(input), sampleAxis(model, input)];
    // A cache, a flag and a vector of positions have no axis of samples in front, so they are made anew.
    if (role && (role === 'past' || tensor.dims.length < 2)) continue;
    if (tensor.dims[axis] !== batch.count || typeof input.dims?.[axis] === 'number') shared[input.name] = tensor;
    else given[input.name] = pickRows(moveAxis(tensor, axis, 0), rows);
  }
  const picked: Batch = {
    inputs: fillInputs(samplesFirst(model, { single, shared }), given, 0),
    count: rows.length,
    labels: labels && Int32Array.from(rows, (row) => labels[row]),
    targets: targets && pickRows(targets, rows),
    sequences: sequences && rows.map((row) => sequences[row]),
  };
  return inModelLayout({ name: '', count: rows.length, batches: [picked] }, model, { single, shared }).batches[0];
}

export function hasFixedBatch(model: Model): boolean {
  return mainInputs(model).every((input) => typeof input.dims?.[sampleAxis(model, input)] === 'number');
}

/** The first `wanted` samples, or all there are. A model with a fixed batch size gets whole batches. */
export function firstSamples(data: Dataset, wanted: number, model: Model): Dataset {
  const batches: Batch[] = [];
  let count = 0;
  for (const batch of data.batches) {
    const all = [...Array(batch.count).keys()];
    const rows = all.filter((row) => (batch.sequences?.[row].sample ?? count + row) < wanted);
    if (rows.length === 0) continue;
    batches.push(pickBatch(batch, hasFixedBatch(model) ? all : rows, model));
    count += batches[batches.length - 1].count;
  }
  return { ...data, count: data.batches[0].sequences ? Math.min(wanted, data.count) : count, batches };
}
