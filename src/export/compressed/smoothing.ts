/** Folds each layer's smoothing into the norm or the linear module that makes its input. */
import { bytesIn, readAll, sameBytes } from '../../base/bytes';
import { floatData } from '../../hf/values';
import type { Model, Producer } from '../../model/types';
import { stepsOf } from '../../transforms/index';
import type { CodedWeights, FloatWeights, QuantizedLayer } from '../types';
import { floatEntry } from './module';
import type { Entry } from './safetensors';
import type { SourceFolder } from './source';

/** What each output channel of a module is to be divided by. */
export interface Fold {
  gainOffset: Producer['gainOffset'];
  divisors: Float32Array;
}

/** By the name of the module that takes it. */
export function foldsOf(model: Model, layers: QuantizedLayer[]): Map<string, Fold> {
  const folds = new Map<string, Fold>();
  for (const { layer, transform } of layers) {
    const { producer, name } = layer;
    if (!transform) continue;
    const { smoothingScales } = transform;
    if (!producer || !smoothingScales || stepsOf(transform).length > 1)
      throw new Error(`compressed-tensors cannot hold the transform of ${name}`);
    const { module, gainOffset, start, run, stride } = producer;
    const width = model.layers.find((other) => other.name === module)?.outputs ?? layer.inputs;
    const divisors = new Float32Array(width).fill(1);
    smoothingScales.forEach((scale, j) => (divisors[start + Math.floor(j / run) * stride + (j % run)] = scale));
    if (!sameBytes(bytesIn(divisors), bytesIn(folds.get(module)?.divisors ?? divisors)))
      throw new Error(`The layers that read ${module} are not smoothed alike`);
    folds.set(module, { gainOffset, divisors });
  }
  return folds;
}

/** A linear module keeps its codes, and its scales change. Like the given matrices, these are made when they are read. */
export function dividedWeights(
  weights: CodedWeights | FloatWeights,
  divisors: Float32Array,
): CodedWeights | FloatWeights {
  const divided = (matrix: Float32Array): Float32Array => matrix.map((x, at) => x / divisors[at % divisors.length]);
  if ('values' in weights) {
    return {
      get values() {
        return divided(weights.values);
      },
    };
  }
  const { bits, levels, scaleBytes, groupSize } = weights;
  return {
    bits,
    levels,
    scaleBytes,
    groupSize,
    get codes() {
      return weights.codes;
    },
    get scales() {
      return divided(weights.scales);
    },
  };
}

/** The gain and any bias of a norm, by their names in the checkpoint. */
export function dividedNorm({ tensors, prefix }: SourceFolder, module: string, fold: Fold): [string, Entry][] {
  const { gainOffset = 0, divisors } = fold;
  return Object.entries({ weight: gainOffset, gamma: gainOffset, bias: 0, beta: 0 }).flatMap(([part, offset]) =>
    [prefix + module, module].flatMap((stem): [string, Entry][] => {
      const tensor = tensors.get(`${stem}.${part}`);
      if (!tensor) return [];
      const stored = new Float32Array(readAll(floatData(tensor, false)).slice().buffer);
      return [
        [
          `${stem}.${part}`,
          floatEntry(
            stored.map((x, c) => (x + offset) / divisors[c] - offset),
            tensor.dims,
          ),
        ],
      ];
    }),
  );
}
