import { seededRandom } from '../base/random';
import type { Model } from '../model/types';
import { pickRows } from './arrays';
import { fixedBatch } from './fill';
import { optionName, type DataOptions } from './options';
import type { Samples } from './types';

const SEED = 5;

/** The most samples for calibration, then for evaluation. */
export type Caps = readonly [number, number];

export const WINDOW_CAPS: Caps = [32, 32];
export const ROW_CAPS: Caps = [128, 1000];
/** Large samples get lower caps: as many as hold this many values. */
const VALUE_CAPS: Caps = [2 ** 25, 3 * 2 ** 25];

/** Why a set that was to be split has no part for evaluation. */
export function unsplitNote(name: string, { calibrationSamples }: DataOptions): string {
  const outcome = 'so the metric comes from the calibration samples';
  return calibrationSamples === null
    ? `${name}: too small to split, ${outcome}.`
    : `Warning: ${optionName('calibrationSamples')} leaves nothing of ${name} for evaluation, ${outcome}; lower it.`;
}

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

/** Some of a set's samples, with a sentence on how they were chosen. */
export interface Draw {
  rows: number[];
  notes: string[];
}

type Counted = Pick<Samples, 'name' | 'count'>;

/** No more than `cap` samples, drawn at random since files are often sorted by class. */
export function drawUpTo({ name, count }: Counted, cap: number): Draw {
  if (count <= cap) return { rows: [...Array(count).keys()], notes: [] };
  return { rows: shuffled(count).slice(0, cap), notes: [`${name}: ${cap} of ${count} samples were drawn at random.`] };
}

/** Two disjoint parts, or one if there is too little. Calibration takes at most half, unless the user asks for more. */
export function drawSplit({ name, count }: Counted, caps: Caps, batch: number, options: DataOptions): Draw[] {
  const whole = (wanted: number): number => wanted - (wanted % batch);
  const first = whole(Math.min(caps[0], options.calibrationSamples === null ? Math.floor(count / 2) : count));
  const second = whole(Math.min(caps[1], count - first));
  if (first === 0 || second === 0) {
    const { rows, notes } = drawUpTo({ name, count }, caps[0]);
    return [{ rows, notes: [unsplitNote(name, options), ...notes] }];
  }
  const order = shuffled(count);
  const notes = [`${name}: ${count} samples were split at random: ${first} calibrate and ${second} others evaluate.`];
  return [order.slice(0, first), order.slice(first, first + second)].map((rows) => ({ rows, notes }));
}

export function pickSamples(samples: Samples, { rows, notes }: Draw): Samples {
  const { name, inputs, labels, targets } = samples;
  const picked = { name, count: rows.length, notes: [...samples.notes, ...notes] };
  if (rows.length === samples.count && rows.every((row, i) => row === i)) return { ...samples, ...picked };
  return {
    ...picked,
    inputs: Object.fromEntries(Object.entries(inputs).map(([input, tensor]) => [input, pickRows(tensor, rows)])),
    labels: labels && Int32Array.from(rows, (row) => labels[row]),
    targets: targets && pickRows(targets, rows),
  };
}
