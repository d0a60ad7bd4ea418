import { bitsOf } from '../../../numerics/formats';
import { scaleBytes } from '../../../recipe/layout';
import type { Preview } from '../../../engine/results';
import type { Cost } from '../../state/sweep';
import { linearAxis, type Axis } from './axes';

export const COST_LABELS: Record<Cost, string> = {
  width: 'Accumulator width',
  packedBytes: 'Size',
  bitOperations: 'Bit operations',
};

export interface CostAxis extends Axis {
  label: string;
  format: (x: number) => string;
}

const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 });

export function compactCount(value: number): string {
  return compact.format(value).replace('K', 'k').replace('B', 'G');
}

/** The stored bits for each weight of the previewed layers, scales included. */
export function bitsAWeight({ recipe, layers }: Preview): number {
  let [bits, count] = [0, 0];
  for (const layer of layers) {
    if (layer.status !== 'quantized') continue;
    const { weights, inputs, outputs } = layer;
    bits += inputs * outputs * bitsOf(weights) + 8 * scaleBytes({ ...recipe, weights }, inputs, outputs);
    count += inputs * outputs;
  }
  return bits / count;
}

export function bitsAxis(values: number[]): CostAxis {
  const padded = values.flatMap((value) => [value - 0.1, value + 0.1]);
  return { ...linearAxis(padded), label: 'Size (bits a weight, with scales)', format: String };
}

/** Nothing for the width, which is the charts' own axis. */
export function costAxis(cost: Cost, values: number[]): CostAxis | undefined {
  if (cost === 'width') return undefined;
  const label = cost === 'packedBytes' ? 'Packed size (bytes)' : 'Bit operations a sample';
  const padded = values.flatMap((value) => [0.98 * value, 1.02 * value]);
  return { ...linearAxis(padded, 4), label, format: compactCount };
}
