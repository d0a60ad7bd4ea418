// The steps of "BBQ: Boosting Quantization Entropy with Bell Box Quantization", on a sample of values.
import { yieldOrCancel, type Job } from '../../base/job';
import type { Backend } from '../../compute/backend';
import type { Matrix } from '../../compute/matrix';
import { cast, hadamard } from '../../compute/ops/cast';
import { download, withScope } from '../../compute/scope';
import { groupScales } from '../../methods/scales';
import { entropy, valueCounts } from '../../numerics/entropy';
import { LOW_BITS, type FormatName } from '../../numerics/formats';
import { normalCdf } from '../../numerics/gaussian';
import { gridOf, type Grid } from '../../numerics/grid';
import { histogram, type Histogram } from '../../numerics/histogram';

/** A multiple of 16, so that the codes' edges fall between the bins of Φ. */
const BINS = 48;
/** Normalised values are drawn out to this many standard deviations. */
const SIGMAS = 4;

export type LowBits = (typeof LOW_BITS)[number];

/**
 * [K, columns]: a column is a channel of weights, with a scale of its own, or a row of activations, which share one.
 */
export interface Sample {
  values: Float32Array;
  K: number;
  perColumn: boolean;
}

/** Equal bins from `low` to `high`. Values beyond them count in the end bins. */
export interface Score {
  label: string;
  /** In bits a value. */
  entropy: number;
  /** ‖x − x̂‖² / ‖x‖². */
  relativeError: number;
}

export interface StepTrace {
  columns: number;
  raw: Histogram;
  rotated: Histogram;
  normalised: Histogram;
  uniform: Histogram;
  /** At each width: where BBQ's codes change, in standard deviations; the codes; and every quantizer's score. */
  widths: { bits: LowBits; thresholds: number[]; codes: Histogram; scores: Score[] }[];
}

function onDevice(backend: Backend, values: Float32Array, kernel: (flat: Matrix) => void): Promise<Float32Array> {
  return withScope(backend, (scope) => {
    const flat = scope.upload(values);
    kernel(flat);
    return download(flat);
  });
}

/** The scale of every value. */
function scalesOf({ values, K, perColumn }: Sample, grid: Grid, search: boolean): Float32Array {
  const { block } = grid.format;
  const length = perColumn || block !== null ? K : values.length;
  const [columns, group] = [values.length / length, block ?? length];
  const scales = groupScales(values, length, group, grid, search);
  return values.map((_, at) => scales[Math.floor(at / columns / group) * columns + (at % columns)]);
}

interface Rounded extends Omit<Score, 'label'> {
  normalised: Float32Array;
  levels: Float32Array;
}

async function round(backend: Backend, sample: Sample, format: FormatName, search = false): Promise<Rounded> {
  const { values } = sample;
  const grid = gridOf(format);
  const scales = scalesOf(sample, grid, search);
  const normalised = values.map((value, at) => value / scales[at]);
  const blocks = { length: values.length, inner: 1, block: 1 };
  const levels = await onDevice(backend, normalised, (flat) => cast(flat, blocks, grid, 1));
  const energy = values.reduce((sum, value) => sum + value * value, 0);
  const error = values.reduce((sum, value, at) => sum + (value - levels[at] * scales[at]) ** 2, 0);
  return { normalised, levels, entropy: entropy(valueCounts(levels)), relativeError: energy > 0 ? error / energy : 0 };
}

/**
 * BBQ's steps on a sample, and its rivals. The rotation is orthonormal, so errors after it are errors before it too.
 */
export async function traceSteps(backend: Backend, raw: Sample, block: number, job: Job = {}): Promise<StepTrace> {
  const columns = raw.values.length / raw.K;
  const blocks = { length: raw.K, inner: columns, block };
  const rotated = { ...raw, values: await onDevice(backend, raw.values, (flat) => hadamard(flat, blocks)) };
  const widths: StepTrace['widths'] = [];
  let normalised = rotated.values;
  for (const bits of LOW_BITS) {
    await yieldOrCancel(job);
    const plain = bits === 1 ? 'binary' : (`int${bits}` as const);
    const bbq = await round(backend, rotated, `bbq${bits}`);
    const rivals = {
      'Max-scaled integers': await round(backend, raw, plain),
      'Searched clipping': await round(backend, raw, plain, true),
      ...(bits === 4 && { NF4: await round(backend, raw, 'nf4') }),
      QuEST: await round(backend, rotated, `quest${bits}`),
      BBQ: bbq,
    };
    const { levels, thresholds } = gridOf(`bbq${bits}`);
    const counts = Array.from(levels, (level) => bbq.levels.reduce((sum, each) => sum + Number(each === level), 0));
    const low = -(2 ** (bits - 1)) + (bits < 3 ? 0.5 : 0);
    normalised = bbq.normalised;
    widths.push({
      bits,
      thresholds: [...thresholds.subarray(1)],
      codes: { low, high: low + counts.length - 1, counts },
      scores: Object.entries(rivals).map(([label, { entropy, relativeError }]) => ({ label, entropy, relativeError })),
    });
  }
  const largest = (values: Float32Array): number => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const reach = Math.max(largest(raw.values), largest(rotated.values)) || 1;
  return {
    columns,
    raw: histogram(raw.values, -reach, reach, BINS),
    rotated: histogram(rotated.values, -reach, reach, BINS),
    normalised: histogram(normalised, -SIGMAS, SIGMAS, BINS),
    uniform: histogram(normalised.map(normalCdf), 0, 1, BINS),
    widths,
  };
}
