import { z } from 'zod';
import { InputError } from '../base/errors';
import { checked } from '../base/schema';
import type { Description } from '../methods/catalog';
import { FORMATS } from '../numerics/formats';

export const PLAN_VERSION = 1;

export const NETWORK_LABELS = { mlp: 'MLP', cnn: 'CNN', transformer: 'Transformer' };
export type NetworkName = keyof typeof NETWORK_LABELS;

export const TRAINING_INFO = {
  float: { label: 'Float', summary: 'No quantization: the baseline, and a start for other runs.' },
  qat: {
    label: 'QAT',
    summary: 'Rounds weights and activations in the forward pass, and passes gradients straight through.',
  },
  a2q: { label: 'A2Q', summary: 'QAT with each channel’s ℓ1 norm held under what the accumulator can take.' },
  'a2q+': { label: 'A2Q+', summary: 'A2Q with weights that sum to zero, which about doubles the norm that is safe.' },
  bbq: {
    label: 'BBQ',
    summary: 'Rotates, normalises, and rounds so that all codes are equally common. Its gain is learned.',
  },
  'bbq-vision': { label: 'BBQ-Vision', summary: 'BBQ with its gain set from the values on each pass.' },
  quest: { label: 'QuEST', summary: 'Rotates, normalises, and rounds to the even grid that errs least on a Gaussian.' },
  lsq: { label: 'LSQ', summary: 'An even grid whose step is learned.' },
  logbtq: {
    label: 'LogBTQ',
    summary: 'Keeps every tensor in 8 bits, gradients too; a log barrier holds the weights small.',
  },
} satisfies Record<string, Description>;
export type TrainingMethod = keyof typeof TRAINING_INFO;

export const TRAINING_METHODS = Object.keys(TRAINING_INFO) as TrainingMethod[];
export const NETWORKS = Object.keys(NETWORK_LABELS) as NetworkName[];
export const BYTE_FORMATS = ['mu8', 'fp8_e4m3', 'fp8_e5m2'] as const;
export type ByteFormat = (typeof BYTE_FORMATS)[number];

export const planSchema = z.strictObject({
  version: z.literal(PLAN_VERSION).default(PLAN_VERSION),
  seed: z
    .int()
    .min(0)
    .max(2 ** 31 - 1)
    .default(0),
  network: z.enum(NETWORKS).default('mlp'),
  method: z.enum(TRAINING_METHODS).default('float'),
  /** M, N and P. */
  weightBits: z.int().min(1).max(8).default(4),
  activationBits: z.int().min(1).max(8).default(4),
  accumulator: z.int().min(8).max(32).default(12),
  /** A2Q and A2Q+ start from the nearest weights that fit the accumulator, rather than from scaled-down ones. */
  epInit: z.boolean().default(true),
  /** LogBTQ's. */
  format: z.enum(BYTE_FORMATS).default('mu8'),
  /** Null is the usual value for the network and the method. */
  steps: z.int().min(1).max(1e6).nullable().default(null),
  batch: z.int().min(1).max(1024).nullable().default(null),
  learningRate: z.number().positive().nullable().default(null),
});

/** One JSON value that fixes a training run, given its data and its starting weights. */
export type Plan = z.output<typeof planSchema>;

export interface Schedule {
  steps: number;
  batch: number;
  learningRate: number;
}

const SCHEDULES: Record<NetworkName | 'logbtq', Schedule> = {
  mlp: { steps: 1000, batch: 64, learningRate: 0.003 },
  cnn: { steps: 500, batch: 32, learningRate: 0.004 },
  transformer: { steps: 400, batch: 8, learningRate: 0.008 },
  logbtq: { steps: 4000, batch: 8, learningRate: 0.025 },
};

export function scheduleOf({ network, method, steps, batch, learningRate }: Plan): Schedule {
  const usual = SCHEDULES[method === 'logbtq' ? method : network];
  return { steps: steps ?? usual.steps, batch: batch ?? usual.batch, learningRate: learningRate ?? usual.learningRate };
}

export function hasAccumulator({ method }: Pick<Plan, 'method'>): boolean {
  return method === 'a2q' || method === 'a2q+';
}

/** The widths that a method takes for M and N; null where it has none to choose. */
export function widthRange(method: TrainingMethod): { min: number; max: number } | null {
  if (method === 'float' || method === 'logbtq') return null;
  return method === 'qat' || hasAccumulator({ method }) ? { min: 2, max: 8 } : { min: 1, max: 4 };
}

export function conflictInPlan({ method, network, weightBits, activationBits }: Plan): string | null {
  const range = widthRange(method);
  if (range && [weightBits, activationBits].some((bits) => bits < range.min || bits > range.max)) {
    return `${TRAINING_INFO[method].label} takes weights and activations of ${range.min} to ${range.max} bits`;
  }
  if (method === 'logbtq' && network === 'transformer') {
    return 'LogBTQ keeps values within ±2, which attention and normalization exceed; choose the MLP or the CNN';
  }
  return null;
}

export function parsePlan(value: unknown, source = 'plan'): Plan {
  const plan = checked(planSchema, value, source);
  const conflict = conflictInPlan(plan);
  if (conflict) throw new InputError(`${source}: ${conflict}`);
  return plan;
}

export function describePlan(plan: Plan): string {
  const { method, weightBits, activationBits, accumulator, epInit, format } = plan;
  return [
    TRAINING_INFO[method].label,
    widthRange(method) && `W${weightBits}A${activationBits}`,
    hasAccumulator(plan) && `P ${accumulator}${epInit ? '' : ', no EP-init'}`,
    method === 'logbtq' && FORMATS[format].label,
  ]
    .filter(Boolean)
    .join(' ');
}
