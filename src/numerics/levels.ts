// The values that an element of each format can take, ascending.
import { normalQuantile } from './gaussian';

function sequence(length: number, value: (i: number) => number): number[] {
  return Array.from({ length }, (_, i) => value(i));
}

/** Zero and both signs of each magnitude. */
function mirrored(magnitudes: number[]): number[] {
  return [...magnitudes.map((size) => -size).reverse(), 0, ...magnitudes];
}

export function integerLevels(bits: number): number[] {
  return mirrored(sequence(2 ** (bits - 1) - 1, (i) => i + 1));
}

/** 2^bits levels one step apart, none of them zero. */
export function midriseLevels(bits: number): number[] {
  return sequence(2 ** bits, (i) => i + 0.5 - 2 ** (bits - 1));
}

export function midriseWithZeroLevels(bits: number): number[] {
  return mirrored(sequence(2 ** (bits - 1), (i) => i + 0.5));
}

/** A small float with subnormals, up to `largest`: the codes beyond it are NaN or infinity. */
export function floatLevels(exponentBits: number, mantissaBits: number, largest: number): number[] {
  const steps = 2 ** mantissaBits;
  const bias = 2 ** (exponentBits - 1) - 1;
  const magnitudes = sequence(2 ** exponentBits * steps, (code) => {
    const exponent = Math.floor(code / steps);
    return (Number(exponent > 0) + (code % steps) / steps) * 2 ** (Math.max(exponent, 1) - bias);
  });
  return mirrored(magnitudes.filter((size) => size > 0 && size <= largest));
}

/** Evenly spaced normal quantiles, eight above zero and seven below, scaled to ±1. */
export function nf4Levels(): number[] {
  const top = 1 - (1 / 30 + 1 / 32) / 2;
  const side = (count: number): number[] =>
    sequence(count, (i) => normalQuantile(0.5 + ((top - 0.5) * (i + 1)) / count) / normalQuantile(top));
  return [
    ...side(7)
      .map((size) => -size)
      .reverse(),
    0,
    ...side(8),
  ];
}

export const MU = 2 ** 15;

/** The value in [−2, 2] that MU8's companding law sends to `code` of 127 steps. */
export function mu8Value(code: number): number {
  return (Math.sign(code) * 2 * ((1 + MU) ** (Math.abs(code) / 127) - 1)) / MU;
}

/** ζ, with which BBQ's levels best match a unit Gaussian. */
export const BBQ_GAIN = 3 / Math.sqrt(Math.PI);

/** ζ·q / 2^(b−1) for BBQ's codes q, which are half-integers below 3 bits. */
export function bbqLevels(bits: number): number[] {
  return sequence(2 ** bits, (i) => (BBQ_GAIN * (i - 2 ** (bits - 1) + (bits < 3 ? 0.5 : 0))) / 2 ** (bits - 1));
}

/** The steps of the midrise grids of 1 to 4 bits with the least squared error on a unit Gaussian. */
const GAUSSIAN_STEPS = [1.595769, 0.995687, 0.586019, 0.335201];

export function questLevels(bits: number): number[] {
  return midriseLevels(bits).map((level) => level * GAUSSIAN_STEPS[bits - 1]);
}
