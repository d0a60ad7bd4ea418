// What values other than the layers' inputs hold, for an export that keeps them as integers too.
import type { Job } from '../../base/job';
import type { FloatTensor, Tensors } from '../../base/tensor';
import { summarize } from '../../compute/host/scans';
import { firstSamples } from '../../data/first-samples';
import type { Dataset } from '../../data/types';
import { distributionOf, type Distribution } from '../../methods/activation-range';
import type { Model } from '../../model/types';
import { execute } from '../executor/execute';
import type { Machine } from '../executor/feeders';
import { outputGraph, withGraph } from '../executor/graph';

const MOST_SAMPLES = 128;
/** Of each value, over all batches. Its extremes are kept besides. */
const KEPT = 2 ** 18;

export async function distributionsOf(
  model: Model,
  names: string[],
  calibration: Dataset,
  machine: Machine,
  job: Job,
): Promise<Map<string, Distribution>> {
  const { batches } = firstSamples(calibration, MOST_SAMPLES, model);
  const kept = new Map(names.map((name) => [name, [] as { data: Float32Array }[]]));
  const keep = (values: Tensors): void => {
    for (const name of names.filter((each) => Object.hasOwn(values, each))) {
      const { data } = values[name] as FloatTensor;
      const [{ low, high }, step] = [summarize(data), Math.ceil((data.length * batches.length) / KEPT) | 1];
      kept
        .get(name)
        ?.push(
          { data: Float32Array.of(low, high) },
          { data: new Float32Array(Math.floor(data.length / step)).map((_, i) => data[i * step]) },
        );
    }
  };
  const inputs = batches.map((batch) => batch.inputs);
  inputs.forEach(keep);
  const outputs = names.filter((name) => !Object.hasOwn(inputs[0], name));
  if (outputs.length > 0) {
    await withGraph(outputGraph(model, machine, { outputs }), async (graph) => {
      for (const batch of inputs) await execute(graph, { batches: [batch], onOutputs: keep }, job);
    });
  }
  return new Map([...kept].map(([name, parts]) => [name, distributionOf(parts)]));
}
