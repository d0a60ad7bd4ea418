import { seededRandom } from '../base/random';
import type { Model } from '../model/types';
import { pickRows } from './arrays';
import { fixedBatch } from './fill';
import type { DataOptions } from './options';
import type { Samples } from './types';

const SEED = 5;

/** The most samples for calibration, then for evaluation. */
export type Caps = readonly [number, number];

export const WINDOW_CAPS: Caps = [32, 32];
export const ROW_CAPS: Caps = [128, 1000];
/** Large samples get lower caps: as many as hold this many values. */
const VALUE_CAPS: Caps = [2 ** 25, 2 ** 26];

export const TOO_SMALL = 'too small to split, so the metric comes from the calibration samples';

/** The user's caps, or else `usual`, lowered for samples of many `values` and raised to whole batches. */
export function capsFor(model: Model, options: DataOptions, usual: Caps, values = 1): Caps {
  const batch = fixedBatch(model) ?? 1;
  const cap = (part: number): number =>
    batch * Math.ceil(Math.max(1, Math.min(usual[part], Math.floor(VALUE_CAPS[part] / values))) / batch);
  return [options.calibrationSamples ?? cap(0), options.evaluationSamples ?? cap(1)];
}

/** The numbers below `count` in an order that is random, and the same every time. */
export function shuffled(count: number): number[] {
  const random = seededRandom(SEED);
  const order = Array.from({ length: count }, (_, i) => i);
  for (let i = count - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [order[i], order[j]] = [order[j], order[i]];
  }
  return order;
}

function pick(samples: Samples, rows: number[], note: string): Samples {
  const { name, inputs, labels, notes } = samples;
  return {
    name,
    count: rows.length,
    inputs: Object.fromEntries(Object.entries(inputs).map(([input, tensor]) => [input, pickRows(tensor, rows)])),
    labels: labels && Int32Array.from(rows, (row) => labels[row]),
    notes: [...notes, note],
  };
}

/** No more than `cap` samples, drawn at random since files are often sorted by class. */
export function limitSamples(samples: Samples, cap: number): Samples {
  const { name, count } = samples;
  if (count <= cap) return samples;
  return pick(samples, shuffled(count).slice(0, cap), `${name}: ${cap} of ${count} samples were drawn at random.`);
}

/** Two disjoint parts, or one if there is too little. Calibration takes at most half, unless the user asks for more. */
export function splitSamples(samples: Samples, caps: Caps, model: Model, options: DataOptions): Samples[] {
  const { name, count } = samples;
  const batch = fixedBatch(model) ?? 1;
  const whole = (wanted: number): number => wanted - (wanted % batch);
  const first = whole(Math.min(caps[0], options.calibrationSamples === null ? Math.floor(count / 2) : count));
  const second = whole(Math.min(caps[1], count - first));
  if (first === 0 || second === 0) {
    return [limitSamples({ ...samples, notes: [...samples.notes, `${name}: ${TOO_SMALL}.`] }, caps[0])];
  }
  const order = shuffled(count);
  const note = `${name}: ${count} samples were split at random: ${first} calibrate and ${second} others evaluate.`;
  return [pick(samples, order.slice(0, first), note), pick(samples, order.slice(first, first + second), note)];
}
