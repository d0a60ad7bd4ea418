/** The methods that run the one recurrence, and so take every format and mask. */
export const RECURRENCES = ['rtn', 'gpfq', 'optq', 'optq-refit', 'ed', 'fit'] as const;
export const METHODS = [...RECURRENCES, 'a2q+'] as const;
export type Method = (typeof METHODS)[number];

export const CONSTRAINTS = ['axe', 'hard', 'ep-init', 'naive'] as const;
export type Constraint = (typeof CONSTRAINTS)[number];

export interface Description {
  label: string;
  summary: string;
}

export const METHOD_INFO: Record<Method, Description> = {
  rtn: { label: 'RTN', summary: 'Rounds each weight to the nearest code.' },
  gpfq: { label: 'GPFQ', summary: 'Picks each code so that the running output follows the float model’s.' },
  optq: { label: 'GPTQ (OPTQ)', summary: 'Spreads each rounding error over the weights that are still to come.' },
  'optq-refit': {
    label: 'GPTQ refit',
    summary: 'GPTQ, after the weights have made up for the error of earlier layers.',
  },
  ed: {
    label: 'ED',
    summary: 'Error Diffusion: spreads the propagated error evenly over the inputs as it rounds them.',
  },
  fit: {
    label: 'Budget fit',
    summary: 'Chooses each channel’s scale so that the accumulator’s budget is shared by all of its weights.',
  },
  'a2q+': {
    label: 'A2Q+',
    summary: 'Descends on each layer’s output error, with weights that sum to zero and have a bounded ℓ1 norm.',
  },
};

/** Whether the method keeps to an accumulator in its own way, and so has no use for AXE or EP-init. */
export function hasOwnConstraint(method: Method): boolean {
  return method === 'fit' || method === 'a2q+';
}

export const CONSTRAINT_INFO: Record<Constraint, Description> = {
  axe: { label: 'AXE', summary: 'Shrinks weights towards the budget and clamps each code to what is left of it.' },
  hard: { label: 'Clamp only', summary: 'AXE without its shrinking step.' },
  'ep-init': { label: 'EP-init', summary: 'Solves freely, then projects onto the budget and rounds towards zero.' },
  naive: { label: 'Naive', summary: 'No constraint: safe only where the data types alone fit the accumulator.' },
};

export function hasFactorization(method: Method): boolean {
  return method === 'fit' || method.startsWith('optq');
}
