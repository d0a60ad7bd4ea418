// Outputs that join unlike ranges, such as boxes and scores. The large values would hide the small ones' error.
import { sizeOf } from '../base/tensor';
import { addTallies, decibels, type Tally } from './metrics';

/** Parts differ at least so much in root mean square. */
const GAP = 16;
/** Fewer values than this, at one place, say too little about its range. */
const LEAST_VALUES = 4;

/** The values whose place along one axis, of `length` places that lie `stride` apart, is within [from, to). */
export interface Part {
  output: string;
  length: number;
  stride: number;
  from: number;
  to: number;
}

function wholeOf(output: string): Part {
  return { output, length: 1, stride: 1, from: 0, to: 1 };
}

export function noiseOfPart({ length, stride, from, to }: Part, values: Float32Array, reference: Float32Array): Tally {
  const tally = { sum: 0, weight: 0 };
  for (let at = 0; at < reference.length; at++) {
    const place = Math.floor(at / stride) % length;
    if (place < from || place >= to) continue;
    tally.sum += (values[at] - reference[at]) ** 2;
    tally.weight += reference[at] ** 2;
  }
  return tally;
}

/** Runs of neighbouring places that lie on one side of a wide gap in their powers. */
function runsOf(powers: number[]): [from: number, to: number][] {
  const sorted = powers.filter(Boolean).sort((a, b) => a - b);
  const steps = sorted.slice(1).map((power, i) => power / sorted[i]);
  const widest = steps.reduce((best, step, i) => (step > steps[best] ? i : best), 0);
  if (!(steps[widest] >= GAP ** 2)) return [];
  const isLarge = powers.map((power) => power > sorted[widest]);
  const starts = [...powers.keys()].filter((i) => i === 0 || isLarge[i] !== isLarge[i - 1]);
  // Large and small places that alternate are outliers of one quantity.
  return starts.length > 3 ? [] : starts.map((from, i) => [from, starts[i + 1] ?? powers.length]);
}

function partsOfOutput(output: string, dims: readonly number[], rows: Float32Array[]): Part[] {
  for (const [axis, length] of dims.entries()) {
    const stride = sizeOf(dims.slice(axis + 1));
    const fits = rows.every((row) => row.length % (length * stride) === 0);
    if (!fits || rows.reduce((sum, row) => sum + row.length, 0) < LEAST_VALUES * length) continue;
    const powers = new Array<number>(length).fill(0);
    for (const row of rows)
      for (let at = 0; at < row.length; at++) powers[Math.floor(at / stride) % length] += row[at] ** 2;
    const runs = runsOf(powers);
    if (runs.length > 0) return runs.map(([from, to]) => ({ output, length, stride, from, to }));
  }
  return [wholeOf(output)];
}

/** From each float output's shape for one sample, and some samples. Empty unless the ranges differ. */
export function unlikeParts(outputs: { name: string; dims: readonly number[]; rows: Float32Array[] }[]): Part[] {
  const parts = outputs.flatMap(({ name, dims, rows }) => partsOfOutput(name, dims, rows));
  if (parts.length > outputs.length) return parts;
  const powers = outputs
    .map(({ rows }) => addTallies(rows.map((row) => noiseOfPart(wholeOf(''), row, row))).weight)
    .filter(Boolean);
  return Math.max(...powers) >= GAP ** 2 * Math.min(...powers) ? parts : [];
}

/** Of each part's tallies, those with the least SQNR. */
export function worstOf(parts: Tally[][]): Tally[] {
  const live = parts.filter((tallies) => addTallies(tallies).weight > 0);
  return live.toSorted((a, b) => decibels(addTallies(a)) - decibels(addTallies(b)))[0] ?? [];
}
