// runtime.c in TypeScript, to the bit. It gives the export's metric and its test vectors.
import { sizeOf } from '../../base/tensor';
import { derived } from '../../methods/cache';
import type { Window } from '../network/network';
import type { Buffer, Instruction, IntegerLayer, Program, Rescale } from './program';

function finish({ multipliers, offsets, shifts, inner, low, high }: Rescale, i: number, sum: number, more = 0): number {
  const c = Math.floor(i / inner) % multipliers.length;
  return Math.max(low, Math.min(high, Math.floor((sum * multipliers[c] + more + offsets[c]) / POWERS[shifts[c]])));
}

const POWERS = Array.from({ length: 64 }, (_, shift) => 2 ** shift);

/** For each output position and tap, the element of a channel under it, or −1. */
function placesOf({ size, outputs, kernel, strides, dilations, pads }: Window): Int32Array {
  const taps = sizeOf(kernel);
  return new Int32Array(sizeOf(outputs) * taps).map((_, at) => {
    const [position, tap] = [Math.floor(at / taps), at % taps];
    const y = Math.floor(position / outputs[1]) * strides[0] - pads[0] + Math.floor(tap / kernel[1]) * dilations[0];
    const x = (position % outputs[1]) * strides[1] - pads[1] + (tap % kernel[1]) * dilations[1];
    return y < 0 || y >= size[0] || x < 0 || x >= size[1] ? -1 : y * size[1] + x;
  });
}

/** No tile overflows, so their sum is the plain one. */
function dot({ codes, inputs: K, starts }: IntegerLayer, patch: Int32Array, channel: number): number {
  let sum = starts?.[channel] ?? 0;
  for (let k = 0, at = channel * K; k < K; k++, at++) sum = (sum + Math.imul(patch[k], codes[at])) | 0;
  return sum;
}

function convolve(
  { layer, window, rescale }: Instruction & { routine: 'convolve' },
  x: Int32Array,
  y: Int32Array,
): void {
  const [places, taps, positions, area] = [
    derived(window, ['places'], () => placesOf(window)),
    sizeOf(window.kernel),
    sizeOf(window.outputs),
    sizeOf(window.size),
  ];
  const [patch, depth, width] = [new Int32Array(layer.inputs), layer.inputs / taps, layer.outputs / layer.groups];
  const [channelStep, tapStep] = layer.channelsLast ? [1, depth] : [taps, 1];
  for (let position = 0; position < positions; position++) {
    for (let group = 0; group < layer.groups; group++) {
      for (let tap = 0; tap < taps; tap++) {
        const at = places[position * taps + tap];
        for (let c = 0; c < depth; c++)
          patch[c * channelStep + tap * tapStep] =
            at < 0 ? layer.padding : x[(group * depth + c) * area + at] + layer.shift;
      }
      for (let c = group * width; c < (group + 1) * width; c++)
        y[c * positions + position] = finish(rescale, c * positions + position, dot(layer, patch, c));
    }
  }
}

function pooled(window: Window, x: Int32Array, i: number): number[] {
  const [taps, positions] = [sizeOf(window.kernel), sizeOf(window.outputs)];
  const places = derived(window, ['places'], () => placesOf(window)).subarray(
    (i % positions) * taps,
    ((i % positions) + 1) * taps,
  );
  return [...places].filter((at) => at >= 0).map((at) => x[Math.floor(i / positions) * sizeOf(window.size) + at]);
}

function execute(step: Instruction, [a, b]: Int32Array[]): Int32Array {
  const y = new Int32Array(step.output.size);
  switch (step.routine) {
    case 'convolve':
      convolve(step, a, y);
      return y;
    case 'dense': {
      const [{ layer }, operands] = [step, a.map((value) => value + step.layer.shift)];
      return y.map((_, i) =>
        finish(
          step.rescale,
          i,
          dot(layer, operands.subarray(Math.floor(i / layer.outputs) * layer.inputs), i % layer.outputs),
        ),
      );
    }
    case 'affine':
      return y.map((_, i) => finish(step.rescale, i, a[i]));
    case 'add':
      return y.map((_, i) => finish(step.rescale, i, a[i], b[i] * step.multiplier));
    case 'multiply':
      return y.map((_, i) => finish(step.rescale, i, a[i] * b[Math.floor(i / (a.length / b.length))]));
    case 'curve':
      return a.map((value, i) => {
        const [point, share] = [(value + 32768) >> 8, (value + 32768) & 255];
        return finish(step.rescale, i, step.table[point] * (256 - share) + step.table[point + 1] * share);
      });
    case 'max_pool':
      return y.map((_, i) => pooled(step.window, a, i).reduce((most, value) => Math.max(most, value), step.output.low));
    case 'mean_pool':
      return y.map((_, i) => {
        const values = pooled(step.window, a, i);
        const count = step.countsPadding ? sizeOf(step.window.kernel) : values.length;
        return finish(
          step.rescale,
          i,
          count && Math.trunc((256 * values.reduce((sum, value) => sum + value, 0)) / count),
        );
      });
  }
}

/** What a caller does to real values, as the header says. */
export function stored({ scale, zero, low, high }: Buffer, values: Float32Array): Int32Array {
  return Int32Array.from(values, (x) => Math.max(low, Math.min(high, Math.round(x / scale) + zero)));
}

export function interpret({ input, output, instructions }: Program, values: Int32Array): Int32Array {
  const held = new Map([[input, values]]);
  for (const step of instructions)
    held.set(
      step.output,
      execute(
        step,
        step.inputs.map((buffer) => held.get(buffer) as Int32Array),
      ),
    );
  return held.get(output) as Int32Array;
}
