import { InputError } from '../../base/errors';
import type { Backend } from '../backend';
import { summarize } from './scans';

/** Leaves room below the largest float32 for the sum over all batches. */
const MAX_SQUARES = 2 ** 110;

/** Refuses inputs that a shader cannot sum. The CPU carries NaN and infinity through to its results; a GPU need not. */
export function requireFinite(backend: Backend, ...inputs: Float32Array[]): void {
  if (backend.kind === 'cpu') return;
  for (const values of new Set(inputs)) {
    if (!(summarize(values).squares < MAX_SQUARES)) {
      throw new InputError('its input holds NaN, infinity or values too large to square');
    }
  }
}
