// LogBTQ's 8-bit formats, all on the fixed range ±2.
import { numpy as np } from '@jax-js/jax';
import { gridOf } from '../../numerics/grid';
import { MU } from '../../numerics/levels';
import type { Arr } from '../arrays';
import type { ByteFormat, Plan } from '../plan';
import { codedWeights, type Scheme } from './types';

export const BYTE_RANGE = 2;
const FLOATS = { fp8_e4m3: { lowest: -6, steps: 8 }, fp8_e5m2: { lowest: -14, steps: 4 } };

/** Where a magnitude lies among the format's own, counting from zero; between two of them it is a fraction. */
function position(size: Arr, format: ByteFormat): Arr {
  if (format === 'mu8') return np.log(size.mul(MU / 2).add(1)).mul(127 / Math.log(1 + MU));
  const { lowest, steps } = FLOATS[format];
  // A power of two gets the same position from either exponent, so the logarithm need not be exact.
  const exponent = np.floor(np.log2(np.maximum(size.ref, 2 ** lowest)));
  const powers = np.array(Float32Array.from({ length: 4 - lowest }, (_, i) => steps * 2 ** (1 - lowest - i)));
  const octave = exponent.sub(lowest);
  return size.mul(np.take(powers, octave.ref.add(1).astype(np.int32))).add(octave.mul(steps));
}

/** To the nearest code; or, with `noise` that is uniform on [0, 1), to either neighbour by its closeness. */
export function byteCodes(x: Arr, format: ByteFormat, noise?: Arr): Arr {
  const { levels, offset } = gridOf(format);
  const place = position(np.minimum(np.abs(x.ref), BYTE_RANGE), format);
  const top = levels.indexOf(BYTE_RANGE) - offset;
  return np.clip(noise ? np.floor(place.add(noise)) : np.round(place), 0, top).mul(np.sign(x));
}

export function byteLevels(codes: Arr, format: ByteFormat): Arr {
  const { levels, offset } = gridOf(format);
  return np.take(np.array(levels as Float32Array<ArrayBuffer>), codes.add(offset).astype(np.int32));
}

/** For scoring and exporting. The training step is in `logbtq.ts`. */
export function byteScheme({ format }: Plan): Scheme {
  return {
    start: (_, w) => ({ w }),
    weights: ({ C }, own) => ({ values: own('w'), codes: byteCodes(own('w'), format), scales: np.ones([C]) }),
    input: (_layer, _own, x) => byteLevels(byteCodes(x, format), format),
    freeze: (layer, frozen) => ({
      weights: codedWeights(layer, frozen, 8, gridOf(format).levels),
      transform: null,
      activation: null,
      cast: { format, ties: 'even', scale: { kind: 'static', value: 1 } },
    }),
  };
}
