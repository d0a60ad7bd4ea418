import { jit, tree } from '@jax-js/jax';
import { auditFile } from '../audit/audit';
import type { Audit } from '../audit/types';
import { writeQdq } from '../export/qdq/model';
import type { CodedWeights, QuantizedLayer } from '../export/types';
import type { Model } from '../model/types';
import { entropy, valueCounts } from '../numerics/entropy';
import { toHost, type Arrays, type HostArrays } from './arrays';
import type { TrainingData } from './data';
import { ownOf } from './forward';
import { modelOf } from './graph';
import type { Network } from './networks';
import { hasAccumulator, type Plan } from './plan';
import { schemeFor } from './schemes';
import { BYTE_RANGE } from './schemes/byte';

/** The network at one moment, as an ONNX file. */
export interface Snapshot {
  weights: HostArrays;
  /** The graph before its quantizers are written in. */
  model: Model;
  file: Uint8Array<ArrayBuffer>;
  audit: Audit;
  /** Of the weight codes, weighted by the layers' sizes. Null in float. */
  entropy: number | null;
  sparsity: number | null;
}

function codeTotals(layers: CodedWeights[]): Pick<Snapshot, 'entropy' | 'sparsity'> {
  if (layers.length === 0) return { entropy: null, sparsity: null };
  const sum = (term: (layer: CodedWeights) => number): number =>
    layers.reduce((total, layer) => total + term(layer), 0);
  const count = sum(({ codes }) => codes.length);
  const zeros = ({ codes, levels }: CodedWeights): number =>
    codes.filter((code) => (levels ? levels[code + (levels.length >> 1)] : code) === 0).length;
  return {
    entropy: sum(({ codes }) => codes.length * entropy(valueCounts(Float32Array.from(codes)))) / count,
    sparsity: sum(zeros) / count,
  };
}

/** Writes files whose codes are the very ones that the forward pass uses. Call `dispose` when done. */
export function snapshots(
  network: Network,
  plan: Plan,
  data: TrainingData,
): { take(parameters: Arrays): Promise<Snapshot | null>; dispose(): void } {
  const quantized = network.linears.flatMap((layer) => {
    const scheme = schemeFor(plan, layer);
    return scheme ? [{ layer, scheme }] : [];
  });
  const round = jit((parameters: Arrays) => {
    const rounded: Arrays = {};
    for (const { layer, scheme } of quantized) {
      const { codes, scales } = scheme.weights(layer, ownOf(parameters, layer));
      Object.assign(rounded, { [`${layer.name}.codes`]: codes, [`${layer.name}.scales`]: scales });
    }
    return rounded;
  });
  return {
    dispose: () => round.dispose(),
    /** Null when a parameter is no longer finite. */
    async take(parameters) {
      const weights = await toHost(tree.ref(parameters));
      const rounded = quantized.length > 0 ? await toHost(round(tree.ref(parameters))) : {};
      if (!Object.values({ ...weights, ...rounded }).every(({ data: values }) => values.every(Number.isFinite)))
        return null;
      const model = modelOf(network, data, weights, plan.method === 'logbtq' ? BYTE_RANGE : null);
      const layers = quantized.map(({ layer, scheme }): QuantizedLayer => ({
        layer: model.layers.find(({ name }) => name === layer.name) as Model['layers'][number],
        order: 'channels-first',
        biasCorrection: null,
        ...scheme.freeze(layer, {
          codes: Int8Array.from(rounded[`${layer.name}.codes`].data),
          scales: rounded[`${layer.name}.scales`].data,
          own: (part) => weights[`${layer.name}.${part}`].data[0],
        }),
      }));
      const file = writeQdq(model, layers, { 'tightbit.plan': JSON.stringify(plan) });
      const audit = auditFile(file, model.name, { accumulator: hasAccumulator(plan) ? plan.accumulator : null });
      return { weights, model, file, audit, ...codeTotals(layers.map((layer) => layer.weights as CodedWeights)) };
    },
  };
}
