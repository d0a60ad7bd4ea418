// From a network in real numbers to a program in integers.
import { groupBy, memo } from '../../base/collections';
import { sizeOf } from '../../base/tensor';
import type { Distribution } from '../../methods/activation-range';
import { mapBias } from '../../model/bias';
import { inputChannels } from '../../model/rows';
import { constantsOf, nodeOf } from '../../model/weight-store';
import { codeRange } from '../../numerics/accumulator';
import type { ActivationQuantizer } from '../../numerics/activation';
import { permute } from '../../onnx/layout';
import { stepsOf } from '../../transforms';
import type { Run } from '../format';
import type { ByChannel, Network, Step } from '../network/network';
import type { CodedWeights, QuantizedLayer } from '../types';
import type { Buffer, Grid, Instruction, Program, Rescale, Routine } from './program';

const WIDE = 32767;
/** A wide value has room for this many times the largest that calibration saw. */
const HEADROOM = 1.5;
/** With sums of 32 bits, every product stays exact in a double, as the interpreter needs. */
const [MULTIPLIER_BITS, MOST_SHIFT, MOST_OFFSET] = [19, 34, 2 ** 51];

/** The real value that a sum stands for: gain · sum + shift, within [low, high]. */
interface Meaning {
  gains: number[];
  shifts: number[];
  inner: number;
  low: number;
  high: number;
}

const times = (gain: number): Meaning => ({ gains: [gain], shifts: [0], inner: 1, low: -Infinity, high: Infinity });

/** Null where the channels differ, or the value has been clamped. */
function followedBy(meaning: Meaning, gain: ByChannel, shift: ByChannel): Meaning | null {
  const varying = [{ values: meaning.gains, inner: meaning.inner }, gain, shift].filter(
    ({ values }) => values.length > 1,
  );
  if (
    groupBy(varying, ({ values, inner }) => [values.length, inner]).length > 1 ||
    meaning.low > -Infinity ||
    meaning.high < Infinity
  )
    return null;
  const [{ values, inner } = { values: [0], inner: 1 }] = varying;
  const at = (list: number[], c: number): number => list[c % list.length];
  return {
    ...meaning,
    inner,
    gains: values.map((_, c) => at(meaning.gains, c) * at(gain.values, c)),
    shifts: values.map((_, c) => at(meaning.shifts, c) * at(gain.values, c) + at(shift.values, c)),
  };
}

/** `other` is the gain of a second term, which has the same shift. */
function rescaleOf({ gains, shifts: biases, inner, low, high }: Meaning, to: Grid, other = 0): Rescale {
  const shiftFor = (gain: number): number =>
    Math.floor(MULTIPLIER_BITS - Math.log2(Math.max(Math.abs(gain), Math.abs(other)) / to.scale));
  const shifts = gains.map((gain) => Math.max(0, Math.min(MOST_SHIFT, shiftFor(gain))));
  const within = (value: number, most: number): number => Math.max(-most, Math.min(most, Math.round(value))) + 0;
  const [least, most] = [low, high].map((end) =>
    Math.max(to.low, Math.min(to.high, Math.round(end / to.scale) + to.zero)),
  );
  return {
    multipliers: gains.map((gain, c) => within((gain / to.scale) * 2 ** shifts[c], 2 ** (MULTIPLIER_BITS + 1))),
    offsets: biases.map((bias, c) => within((bias / to.scale + to.zero + 0.5) * 2 ** shifts[c] - 0.25, MOST_OFFSET)),
    ...{ shifts, inner, low: least, high: most },
  };
}

function gridOfCodes({ bits, signed, scale, zeroPoint }: ActivationQuantizer): Grid {
  const { min, max } = codeRange(bits, signed);
  return { scale, zero: zeroPoint - min, low: 0, high: max - min };
}

class Lowering {
  readonly instructions: Instruction[] = [];
  private readonly buffers = new Map<string, Buffer>();
  private readonly operands = new Map<string, Buffer>();
  private readonly readers = new Map<string, Step[]>();
  private readonly layers: Map<string, QuantizedLayer>;
  private readonly fused = new Set<Step>();

  constructor(
    private readonly run: Run,
    private readonly network: Network,
    private readonly distributions: Map<string, Distribution>,
  ) {
    this.layers = new Map(run.layers.map((quantized) => [quantized.layer.name, quantized]));
    for (const step of network.steps) for (const name of step.inputs) memo(this.readers, name, () => []).push(step);
  }

  /** Made on first use: the codes of the layers that read it, if they all take the same, and otherwise wide. */
  bufferOf(name: string): Buffer {
    return memo(this.buffers, name, () => {
      const [size, codes] = [sizeOf(this.network.dimsOf(name)), this.codesWanted(name)];
      const { low, high } = this.distributions.get(name) as Distribution;
      return codes
        ? { ...codes, size, wide: false }
        : {
            scale: Math.fround((HEADROOM * Math.max(-low, high, 1e-20)) / WIDE),
            zero: 0,
            low: -WIDE,
            high: WIDE,
            size,
            wide: true,
          };
    });
  }

  add(step: Step): void {
    if (this.fused.has(step)) return;
    const [a, b] = step.inputs.map((name) => this.bufferOf(name));
    if (step.kind === 'reshape') return void this.buffers.set(step.output, a);
    if (step.kind === 'layer') return this.addLayer(step);
    if (step.kind === 'max') {
      const output = { ...a, size: sizeOf(this.network.dimsOf(step.output)) };
      this.buffers.set(step.output, output);
      return void this.instructions.push({
        routine: 'max_pool',
        window: step.window,
        name: step.name,
        inputs: [a],
        output,
      });
    }
    if (step.kind === 'sum') {
      const [meaning, output] = this.fuse(step, times(a.scale), false);
      const rescale = rescaleOf(meaning, output, b.scale);
      const multiplier = Math.round(((step.sign * b.scale) / output.scale) * 2 ** rescale.shifts[0]);
      return void this.instructions.push({
        routine: 'add',
        multiplier,
        rescale,
        name: step.name,
        inputs: [a, b],
        output,
      });
    }
    if (step.kind === 'product') return this.emit(step, [a, b], times(a.scale * b.scale), { routine: 'multiply' });
    if (step.kind === 'mean')
      return this.emit(step, [a], times(a.scale / 256), {
        routine: 'mean_pool',
        window: step.window,
        countsPadding: step.countsPadding,
      });
    if (step.kind === 'curve') {
      const points = Array.from({ length: 257 }, (_, i) => step.curve((256 * i - 32768) * a.scale));
      const unit = Math.max(...points.map(Math.abs), 1e-20) / WIDE;
      return this.emit(step, [a], times(unit / 256), {
        routine: 'curve',
        table: points.map((y) => Math.round(y / unit) + 0),
      });
    }
    const own =
      step.kind === 'clamp'
        ? { ...times(a.scale), low: step.low, high: step.high }
        : followedBy(times(a.scale), step.gain, step.shift);
    this.emit(step, [a], own as Meaning, { routine: 'affine' });
  }

  private codesWanted(name: string): Grid | null {
    const grids = (this.readers.get(name) ?? []).map((step) => {
      if (step.kind === 'reshape' || step.kind === 'max') return this.codesWanted(step.output);
      const quantized = step.kind === 'layer' ? this.layers.get(step.name) : undefined;
      return quantized?.activation && stepsOf(quantized.transform).length === 0
        ? gridOfCodes(quantized.activation)
        : null;
    });
    return name !== this.network.output && groupBy(grids, (grid) => grid).length === 1 ? grids[0] : null;
  }

  /** Takes in the clamps, and the gains and shifts, that alone follow a step. */
  private fuse(step: Step, start: Meaning, takesAffine = true): [Meaning, Buffer] {
    let [meaning, value] = [start, step.output];
    for (;;) {
      const [next, ...others] = value === this.network.output ? [] : (this.readers.get(value) ?? []);
      const isOpen = meaning.low === -Infinity && meaning.high === Infinity;
      let longer: Meaning | null =
        next?.kind === 'clamp' && isOpen ? { ...meaning, low: next.low, high: next.high } : null;
      if (next?.kind === 'affine' && takesAffine) longer = followedBy(meaning, next.gain, next.shift);
      if (!longer || others.length > 0) return [meaning, this.bufferOf(value)];
      this.fused.add(next);
      [meaning, value] = [longer, next.output];
    }
  }

  private emit(step: Step, inputs: Buffer[], start: Meaning, routine: Partial<Routine>): void {
    const [meaning, output] = this.fuse(step, start);
    this.instructions.push({
      ...routine,
      rescale: rescaleOf(meaning, output),
      name: step.name,
      inputs,
      output,
    } as Instruction);
  }

  /** The layer's input as its codes, after any centring and smoothing. */
  private operandOf({ layer, activation, transform }: QuantizedLayer): Buffer {
    const source = this.bufferOf(layer.input);
    if (!source.wide) return source;
    const [grid, { inner }] = [
      gridOfCodes(activation as ActivationQuantizer),
      inputChannels(layer, this.network.dimsOf(layer.input)),
    ];
    const [centres, divisors] = [[...(transform?.centres ?? [0])], [...(transform?.smoothingScales ?? [1])]];
    return memo(this.operands, JSON.stringify([layer.input, grid, centres, divisors]), () => {
      const [one, none] = [1, 0].map((value) => ({ values: [value], inner }));
      const centred = followedBy(times(source.scale), one, {
        values: centres.map((centre) => -centre),
        inner,
      }) as Meaning;
      const meaning = followedBy(centred, { values: divisors.map((divisor) => 1 / divisor), inner }, none) as Meaning;
      const output = { ...grid, size: source.size, wide: false };
      this.instructions.push({
        routine: 'affine',
        rescale: rescaleOf(meaning, output),
        name: `the input of ${layer.name}`,
        inputs: [source],
        output,
      });
      return output;
    });
  }

  private addLayer(step: Step & { kind: 'layer' }): void {
    const quantized = this.layers.get(step.name) as QuantizedLayer;
    const { layer, order, startCodes, biasCorrection, subtractsZeroPoint } = quantized;
    const [{ inputs: K, outputs: C, groups }, { bits, signed, scale, zeroPoint }] = [
      layer,
      quantized.activation as ActivationQuantizer,
    ];
    const weights = quantized.weights as CodedWeights;
    const [codes, padding] = [permute(weights.codes, [K, C], [1, 0]), subtractsZeroPoint ? 0 : zeroPoint];
    const shift = codeRange(bits, signed).min - (zeroPoint - padding);
    const own = nodeOf(this.run.model, layer).input[2];
    const { data: bias } = mapBias(
      own ? constantsOf(this.run.model)(own) : null,
      C,
      (value, c) => value + (biasCorrection?.[c] ?? 0),
    );
    const gains = Array.from(weights.scales, (each) => each * scale);
    // The zero-point term goes in here, and whatever the accumulator started from comes out again.
    const shifts = gains.map(
      (gain, c) =>
        bias[c] -
        gain *
          ((startCodes?.[c] ?? 0) + padding * codes.subarray(c * K, (c + 1) * K).reduce((sum, code) => sum + code, 0)),
    );
    const tile = Math.min(this.run.plan.recipe.tile ?? K, K);
    const integers = {
      codes,
      starts: startCodes ?? null,
      inputs: K,
      outputs: C,
      groups,
      tile,
      bits: weights.bits,
      channelsLast: order === 'channels-last',
      shift,
      padding,
    };
    const meaning = {
      gains,
      shifts,
      inner: step.window ? sizeOf(step.window.outputs) : 1,
      low: -Infinity,
      high: Infinity,
    };
    this.emit(
      step,
      [this.operandOf(quantized)],
      meaning,
      step.window
        ? { routine: 'convolve', layer: integers, window: step.window }
        : { routine: 'dense', layer: integers },
    );
  }
}

export async function lower(run: Run, network: Network): Promise<Program> {
  const lowering = new Lowering(
    run,
    network,
    await run.distributions([network.input, ...network.steps.map(({ output }) => output)]),
  );
  const input = lowering.bufferOf(network.input);
  for (const step of network.steps) lowering.add(step);
  return { input, output: lowering.bufferOf(network.output), instructions: lowering.instructions };
}
