import type { Plan } from './plan';

export interface Preset {
  label: string;
  summary: string;
  /** The folder in `public/demos` whose data it suits. */
  demo: string;
  /** In order. With `fromFloat`, the first is a float run that the others start from. */
  plans: Partial<Plan>[];
  fromFloat: boolean;
}

const TWO_BITS = { network: 'transformer', weightBits: 2, activationBits: 2 } as const;

/** A small version of each training paper's main comparison. */
export const PRESETS = {
  a2q: {
    label: 'A2Q+ against A2Q',
    summary: 'A float MLP, then both methods from it at W4A4 with an 11-bit accumulator.',
    demo: 'fashion-cnn',
    plans: [{ method: 'float' }, { method: 'a2q', accumulator: 11 }, { method: 'a2q+', accumulator: 11 }],
    fromFloat: true,
  },
  bbq: {
    label: 'BBQ against QuEST',
    summary: 'A transformer from scratch with 2-bit weights and activations.',
    demo: 'sotu-llama',
    plans: [
      { ...TWO_BITS, method: 'bbq' },
      { ...TWO_BITS, method: 'quest' },
    ],
    fromFloat: false,
  },
  logbtq: {
    label: 'MU8 against FP8',
    summary: 'An MLP trained by LogBTQ entirely in 8 bits.',
    demo: 'fashion-cnn',
    plans: [
      { method: 'logbtq', format: 'mu8' },
      { method: 'logbtq', format: 'fp8_e4m3' },
    ],
    fromFloat: false,
  },
} satisfies Record<string, Preset>;
