import { jit, numpy as np } from '@jax-js/jax';
import { InputError } from '../base/errors';
import { gaussianArray, seededRandom } from '../base/random';
import { floatTensor, sizeOf, type FloatTensor } from '../base/tensor';
import { codeOf, gridOf } from '../numerics/grid';
import { mapValues, toDevice, toHost, type Arr, type Arrays, type HostArrays } from './arrays';
import { affine, arrayOps, ownOf, scaled } from './forward';
import type { Network } from './networks';
import type { Plan } from './plan';
import { rootMeanSquare } from './quantizers';
import { schemeFor } from './schemes';
import { BYTE_RANGE } from './schemes/byte';

/** LogBTQ's weights start inside its barrier. */
const BARRIER_DEVIATION = 0.06;

function randomWeights({ linears, tables }: Network, { seed, method }: Plan): HostArrays {
  const random = seededRandom(seed);
  const normal = (dims: number[], deviation: number): FloatTensor =>
    floatTensor(
      gaussianArray(sizeOf(dims), random).map((value) => value * deviation),
      dims,
    );
  const weights = mapValues(tables, (dims) => normal(dims, 0.5));
  for (const { name, K, C } of linears) {
    weights[`${name}.w`] = normal([K, C], Math.min(K ** -0.5, method === 'logbtq' ? BARRIER_DEVIATION : 1));
    weights[`${name}.b`] = normal([C], 0);
  }
  return weights;
}

/** The peak, mean magnitude and root mean square of each layer's input in the float network. */
async function inputSizes(network: Network, weights: HostArrays, batch: Arr): Promise<HostArrays> {
  const measure = jit((parameters: Arrays, x: Arr) => {
    const sizes: Arrays = {};
    const ops = arrayOps(parameters, (layer, input) => {
      const size = np.abs(input.ref);
      sizes[layer.name] = np.stack([np.max(size.ref), size.ref.mean(), rootMeanSquare(size)]);
      const own = ownOf(parameters, layer);
      return affine(layer, input, own('w'), own('b'));
    });
    network.forward(ops, scaled(network, x));
    return sizes;
  });
  return toHost(measure(mapValues(weights, toDevice), batch)).finally(() => measure.dispose());
}

/** The parameters at step 0: random ones, or a float run's, with what the method adds. */
export async function firstParameters(
  network: Network,
  plan: Plan,
  float: HostArrays | undefined,
  batch: Arr,
): Promise<HostArrays> {
  const fresh = randomWeights(network, plan);
  const weights = mapValues(fresh, (own, name) => {
    if (float && String(float[name]?.dims) !== String(own.dims)) {
      throw new InputError(`the float run does not fit this network and data: they differ in "${name}"`);
    }
    return float?.[name] ?? own;
  });
  const sizes = await inputSizes(network, weights, batch);
  for (const layer of network.linears) {
    const { name, K, C } = layer;
    const [peak, mean, rms] = sizes[name].data;
    const own = schemeFor(plan, layer)?.start(layer, weights[`${name}.w`].data, { peak, mean, rms }) ?? {};
    for (const [part, value] of Object.entries(own)) {
      weights[`${name}.${part}`] =
        typeof value === 'number'
          ? floatTensor(Float32Array.of(value), [])
          : floatTensor(value, part === 'w' ? [K, C] : [C]);
    }
  }
  if (plan.method !== 'logbtq') return weights;
  const grid = gridOf(plan.format);
  const onGrid = (value: number): number =>
    grid.levels[grid.offset + codeOf(grid, Math.max(-BYTE_RANGE, Math.min(BYTE_RANGE, value)))];
  return mapValues(weights, ({ data, dims }) => floatTensor(data.map(onGrid), dims));
}
