// jax-js counts references: a call uses up its arguments, and `.ref` pays for one more use. Training computes only
// under `jit`, where arrays hold no memory, so there a spare `.ref` costs nothing. Only the trainer holds real arrays.
import { lax, numpy as np } from '@jax-js/jax';
import { floatTensor, type FloatTensor } from '../base/tensor';

export type Arr = np.Array;
export type Arrays = Record<string, Arr>;
export type HostArrays = Record<string, FloatTensor>;

export function mapValues<From, To>(
  record: Record<string, From>,
  change: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

export function toDevice({ data, dims }: FloatTensor): Arr {
  return np.array(data as Float32Array<ArrayBuffer>, { shape: [...dims] });
}

/** Uses the arrays up. */
export async function toHost(arrays: Arrays): Promise<HostArrays> {
  const host: HostArrays = {};
  for (const [key, array] of Object.entries(arrays)) {
    const { shape } = array;
    host[key] = floatTensor(Float32Array.from(await array.data()), shape);
  }
  return host;
}

/** Exactly `value`, with the gradient of `surrogate`. */
export function withGradientOf(surrogate: Arr, value: Arr): Arr {
  return lax.stopGradient(value).add(surrogate.ref.sub(lax.stopGradient(surrogate)));
}

export function straightThrough(x: Arr, round: (x: Arr) => Arr): Arr {
  return withGradientOf(x.ref, round(lax.stopGradient(x)));
}

export function scaledGradient(x: Arr, factor: number): Arr {
  return withGradientOf(x.ref.mul(factor), x);
}
