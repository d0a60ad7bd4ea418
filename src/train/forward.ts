import { nn, numpy as np } from '@jax-js/jax';
import type { Arr, Arrays } from './arrays';
import { WINDOW } from './data';
import { causalMask, NORM_EPSILON, type Linear, type Network, type Ops } from './networks';
import type { Plan } from './plan';
import { schemeFor } from './schemes';
import type { Own } from './schemes/types';

export function ownOf(parameters: Arrays, { name }: Linear): Own {
  return (part) => parameters[`${name}.${part}`].ref;
}

/** Splits an axis into the kernel's three taps and the places of its outputs. jax-js's own convolution is slower. */
function tapsAlong(x: Arr, axis: number): Arr {
  const size = x.shape[axis];
  const places = Math.ceil(size / 2);
  const chosen = (at: number): number => 2 * (at % places) + (Math.floor(at / places) % 3) - 1;
  const pick = new Float32Array(size * 3 * places).map((_, at) => Number(chosen(at) === Math.floor(at / (3 * places))));
  const last = np.moveaxis(x, axis, -1);
  const others = last.shape.slice(0, -1);
  const taps = np.matmul(last.reshape([-1, size]), np.array(pick, { shape: [size, 3 * places] }));
  const order = others.map((_, i) => i).toSpliced(axis, 0, others.length, others.length + 1);
  return taps.reshape([...others, 3, places]).transpose(order);
}

export function affine(layer: Linear, x: Arr, w: Arr, bias: Arr): Arr {
  const { K, C } = layer;
  if (!layer.conv) {
    const outer = x.shape.slice(0, -1);
    return np
      .matmul(x.reshape([-1, K]), w)
      .add(bias)
      .reshape([...outer, C]);
  }
  const [batch, , height, width] = x.shape;
  const patches = tapsAlong(tapsAlong(x, 3), 2).transpose([0, 3, 5, 1, 2, 4]);
  const maps = affine({ ...layer, conv: false }, patches.reshape([-1, K]), w, bias);
  return maps.reshape([batch, Math.ceil(height / 2), Math.ceil(width / 2), C]).transpose([0, 3, 1, 2]);
}

/** Each takes a reference of its own, since a network may use a value twice. */
export function arrayOps(parameters: Arrays, linear: Ops<Arr>['linear']): Ops<Arr> {
  return {
    linear: (layer, x) => linear(layer, x.ref),
    relu: (x) => nn.relu(x.ref),
    add: (a, b) => a.ref.add(b.ref),
    reshape: (x, dims) => x.ref.reshape([-1, ...dims]),
    transpose: (x, order) => x.ref.transpose([0, ...order.map((axis) => axis + 1)]),
    normalize: (x) => x.ref.div(np.sqrt(np.square(x.ref).mean(-1, { keepdims: true }).add(NORM_EPSILON))),
    attend(q, k, v, size) {
      const scores = np.matmul(q.ref, np.matrixTranspose(k.ref)).mul(size ** -0.5);
      return np.matmul(nn.softmax(scores.add(np.array(causalMask(), { shape: [WINDOW, WINDOW] }))), v.ref);
    },
    embed(ids) {
      const { tokens, positions } = parameters;
      // A product, since a lookup has no gradient in jax-js.
      const rows = np.matmul(nn.oneHot(ids.ref.reshape([-1]), tokens.shape[0]), tokens.ref);
      return rows.reshape([-1, ...positions.shape]).add(positions.ref);
    },
  };
}

export function scaled({ scaling }: Network, x: Arr): Arr {
  if (!scaling) return x;
  const [offset, factor] = [scaling.offset, scaling.factor].map((data) => np.array(data as Float32Array<ArrayBuffer>));
  return x.reshape([x.shape[0], -1]).sub(offset).mul(factor);
}

/** The logits. In training, `remembered` receives the parameters that the pass itself sets. */
export function forward(network: Network, plan: Plan, parameters: Arrays, x: Arr, remembered?: Arrays): Arr {
  const ops = arrayOps(parameters, (layer, input) => {
    const own = ownOf(parameters, layer);
    const scheme = schemeFor(plan, layer);
    if (!scheme) return affine(layer, input, own('w'), own('b'));
    const remember = remembered && ((part: string, value: Arr) => void (remembered[`${layer.name}.${part}`] = value));
    return affine(layer, scheme.input(layer, own, input, remember), scheme.weights(layer, own).values, own('b'));
  });
  return network.forward(ops, scaled(network, x));
}

/** The mean over all of `targets`. */
export function crossEntropy(logits: Arr, targets: Arr): Arr {
  const classes = logits.shape[logits.ndim - 1];
  const { size } = targets;
  const chosen = nn.logSoftmax(logits.reshape([size, classes])).mul(nn.oneHot(targets.reshape([size]), classes));
  return chosen.sum(1).mean().neg();
}
