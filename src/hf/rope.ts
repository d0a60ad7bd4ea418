import { z } from 'zod';
import { tensorFrom } from '../onnx/tensors';
import type { Config } from './config';
import type { Decoder } from './decoder';

interface Basis {
  theta: number;
  /** Radians a token, one for each pair of columns. */
  frequencies: number[];
  context: number;
  /** The context before it was stretched. */
  original: number;
}

interface Scaled {
  frequencies: number[];
  /** What the sines and cosines are multiplied by. */
  amplitude?: number;
  /** The factor of dynamic scaling, which depends on the sequence's length. */
  dynamic?: number;
  /** Other frequencies, for a sequence that is longer than `beyond`. */
  long?: { frequencies: number[]; beyond: number };
}

interface Scaling {
  options: string[];
  apply: (options: Config, basis: Basis) => Scaled;
}

const ORIGINAL = 'original_max_position_embeddings';
const COMMON = ['type', 'rope_type', 'rope_theta', 'partial_rotary_factor', ORIGINAL];

/** A frequency divided by `factor` to the extent `share`, which is held to 0..1. */
function slowed(frequency: number, factor: number, share: number): number {
  return frequency * (1 + Math.min(1, Math.max(0, share)) * (1 / factor - 1));
}

function llama3(options: Config, { frequencies, context }: Basis): Scaled {
  const [factor, low, high] = ['factor', 'low_freq_factor', 'high_freq_factor'].map((key) => options.positive(key));
  if (high < low) throw options.fault('high_freq_factor', 'must not be below "low_freq_factor"');
  const turns = options.count(ORIGINAL, context) / (2 * Math.PI);
  return { frequencies: frequencies.map((f) => slowed(f, factor, (high - f * turns) / (high - low))) };
}

function yarn(options: Config, { theta, frequencies, context }: Basis): Scaled {
  const original = options.count(ORIGINAL, context);
  const factor = options.positive('factor', context / original);
  const pairWith = (turns: number): number =>
    (frequencies.length * Math.log(original / (2 * Math.PI * turns))) / Math.log(theta);
  const [fast, slow] = [pairWith(options.positive('beta_fast', 32)), pairWith(options.positive('beta_slow', 1))];
  const whole = options.flag('truncate', true);
  const first = Math.max(0, whole ? Math.floor(fast) : fast);
  const last = Math.min(2 * frequencies.length - 1, whole ? Math.ceil(slow) : slow);
  return {
    frequencies: frequencies.map((f, pair) => slowed(f, factor, (pair - first) / (last - first || 1e-3))),
    amplitude: options.positive('attention_factor', 1 + 0.1 * Math.log(Math.max(1, factor))),
  };
}

function longRope(options: Config, { frequencies, context, original }: Basis): Scaled {
  const [short, long] = ['short_factor', 'long_factor'].map((key) => {
    const list = z.array(z.number().positive()).length(frequencies.length);
    return options.read(key, list, `${frequencies.length} positive numbers`).map((by, pair) => frequencies[pair] / by);
  });
  const stretch = Math.max(1, options.positive('factor', context / original));
  return {
    frequencies: short,
    long: { frequencies: long, beyond: original },
    amplitude: options.positive('attention_factor', Math.sqrt(1 + Math.log(stretch) / Math.log(original))),
  };
}

const SCALINGS: Record<string, Scaling> = {
  default: { options: [], apply: (_, { frequencies }) => ({ frequencies }) },
  linear: {
    options: ['factor'],
    apply: (options, { frequencies }) => ({ frequencies: frequencies.map((f) => f / options.positive('factor')) }),
  },
  dynamic: {
    options: ['factor'],
    apply: (options, { frequencies }) => ({ frequencies, dynamic: options.positive('factor') }),
  },
  llama3: { options: ['factor', 'low_freq_factor', 'high_freq_factor'], apply: llama3 },
  yarn: { options: ['factor', 'attention_factor', 'beta_fast', 'beta_slow', 'truncate'], apply: yarn },
  longrope: { options: ['factor', 'attention_factor', 'short_factor', 'long_factor'], apply: longRope },
};

/** Version 5 of transformers renamed the section, and moved the base and the rotated share into it. */
export function ropeOptions(config: Config): Config {
  return config.section(config.has('rope_scaling') ? 'rope_scaling' : 'rope_parameters');
}

/** Cosines and sines, [batch, 1, 1, sequence, pairs] each. */
function waves(d: Decoder, { frequencies, amplitude = 1, dynamic, long }: Scaled, context: number): string[] {
  const vector = (values: number[]): string =>
    d.builder.constant('rotary', tensorFrom('float32', values, [values.length]));

  let rates = vector(frequencies);
  if (long) rates = d.op('Where', [d.op('Greater', [d.length(), d.int(long.beyond)]), vector(long.frequencies), rates]);
  if (dynamic) {
    // Past the context, the base grows by stretch^(width / (width − 2)).
    const excess = d.op('Relu', [d.op('Sub', [d.toFloat(d.length()), d.float(context)])]);
    const stretch = d.add(d.op('Mul', [excess, d.float(dynamic / context)]), d.float(1));
    const powers = vector(frequencies.map((_, pair) => -pair / Math.max(1, frequencies.length - 1)));
    rates = d.op('Mul', [rates, d.op('Pow', [stretch, powers])]);
  }
  const angles = d.op('Mul', [d.unsqueeze(d.toFloat(d.positions()), 1, 2, 4), rates]);
  const plain = ['Cos', 'Sin'].map((op) => d.op(op, [angles]));
  return amplitude === 1 ? plain : plain.map((wave) => d.op('Mul', [wave, d.float(amplitude)]));
}

/** Rotary positions on the first `width` columns of each head, where column i pairs with column i + width/2. */
export function rotary(
  d: Decoder,
  config: Config,
  shape: { headWidth: number; width: number; theta: number; context: number },
  options = ropeOptions(config),
): (x: string) => string {
  const { headWidth, width, context } = shape;
  const scaling = options.choice(options.has('rope_type') ? 'rope_type' : 'type', SCALINGS, 'default');
  for (const key of options.keys()) if (![...COMMON, ...scaling.options].includes(key)) options.refuse(key);
  if (width % 2 !== 0 || width < 2 || width > headWidth) {
    throw config.fault('num_attention_heads', `leaves ${width} of ${headWidth} columns to rotate, not whole pairs`);
  }
  const theta = options.positive('rope_theta', shape.theta);
  const half = width / 2;
  let tables: string[] | undefined;
  return (x) => {
    // Built at first use: by then the head's width has been checked against a stored tensor.
    const frequencies = Array.from({ length: half }, (_, pair) => theta ** (-pair / half));
    const original = config.count(ORIGINAL, options.count(ORIGINAL, context));
    const [cos, sin] = (tables ??= waves(
      d,
      scaling.apply(options, { theta, frequencies, context, original }),
      context,
    ));
    const [a, b] = [d.slice(x, 0, half), d.slice(x, half, width)];
    const first = d.op('Sub', [d.op('Mul', [a, cos]), d.op('Mul', [b, sin])]);
    const second = d.add(d.op('Mul', [b, cos]), d.op('Mul', [a, sin]));
    const rest = width < headWidth ? [d.slice(x, width, headWidth)] : [];
    return d.op('Concat', [first, second, ...rest], { axis: -1 });
  };
}
