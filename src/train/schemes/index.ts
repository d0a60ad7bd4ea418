import type { Linear } from '../networks';
import type { Plan, TrainingMethod } from '../plan';
import { byteScheme } from './byte';
import { a2qScheme, qatScheme } from './integer';
import { lsqScheme } from './lsq';
import { rotatedScheme } from './rotated';
import type { Scheme } from './types';

const SCHEMES: Record<Exclude<TrainingMethod, 'float'>, (plan: Plan) => Scheme> = {
  qat: qatScheme,
  a2q: a2qScheme,
  'a2q+': a2qScheme,
  bbq: rotatedScheme,
  'bbq-vision': rotatedScheme,
  quest: rotatedScheme,
  lsq: lsqScheme,
  logbtq: byteScheme,
};

/** Null for a layer that stays float. */
export function schemeFor(plan: Plan, { body }: Linear): Scheme | null {
  const { method } = plan;
  return method === 'float' || (!body && method !== 'logbtq') ? null : SCHEMES[method](plan);
}
