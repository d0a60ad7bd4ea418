import { grad, numpy as np } from '@jax-js/jax';
import { beforeAll, describe, expect, test } from 'vitest';
import { gaussianArray, seededRandom } from '../base/random';
import { floatTensor } from '../base/tensor';
import { openBackend } from '../compute/select';
import type { CodedWeights } from '../export/types';
import { castWithScale, rotated } from '../methods/in-pieces';
import { groupScales } from '../methods/scales';
import { fakeQuantize } from '../numerics/activation';
import { dequantize } from '../numerics/dequantize';
import { codeOf, gridOf } from '../numerics/grid';
import { BBQ_GAIN } from '../numerics/levels';
import { toDevice } from './arrays';
import { BARRIER, regularizer } from './logbtq';
import { BYTE_FORMATS, parsePlan } from './plan';
import { bbqLevel, boundedColumns, integerCodes, trustedLevel } from './quantizers';
import { schemeFor } from './schemes';
import { byteCodes, byteLevels } from './schemes/byte';
import { learnedSteps } from './schemes/lsq';
import { useDevice } from './train';

const backend = await openBackend('cpu', undefined);
beforeAll(() => useDevice('wasm'));

const [K, C, ROWS] = [32, 6, 20];
const noise = (count, seed) => gaussianArray(count, seededRandom(seed));
const put = (data, ...dims) => toDevice(floatTensor(Float32Array.from(data), dims.length ? dims : [data.length]));
const scalar = (value) => np.array(value);
const host = (array) => [...array.dataSync()];
const gradientAt = (f, values) => host(grad((x) => f(x).sum())(put(values)));
function expectClose(actual, expected, digits = 5) {
  expect(actual.length).toBe(expected.length);
  [...expected].forEach((value, i) => expect(actual[i], `at ${i}`).toBeCloseTo(value, digits));
}

/** A layer at its start, with what the scheme writes for it. */
function started(fields, signed) {
  const layer = { name: 'x', K, C, conv: false, body: true, signed };
  const scheme = schemeFor(parsePlan(fields), layer)!;
  const w = noise(K * C, 1);
  const x = noise(ROWS * K, 2).map((value) => (signed ? value : Math.abs(value)));
  const parameters = scheme.start(layer, w, { peak: 3, mean: 0.8, rms: 1.1 });
  const own = (name, value = parameters[name]) =>
    typeof value === 'number' ? scalar(value) : name === 'w' ? put(value, K, C) : put(value);
  const { values, codes, scales } = scheme.weights(layer, own);
  const frozen = scheme.freeze(layer, {
    codes: Int8Array.from(host(codes)),
    scales: Float32Array.from(host(scales)),
    own: (name) => Math.fround(parameters[name] as number),
  });
  return {
    layer,
    scheme,
    parameters,
    own,
    w,
    x,
    values: host(values),
    frozen,
    input: host(scheme.input(layer, own, put(x, ROWS, K))),
  };
}

describe('the forward pass is the studio’s cast', () => {
  const low = ['bbq', 'bbq-vision', 'quest', 'lsq'].flatMap((method) => [1, 2, 3, 4].map((bits) => [method, bits]));
  test.each([...low, ['qat', 3], ['qat', 8], ['a2q', 4], ['a2q+', 4]])('%s at %i bits', async (method, bits) => {
    for (const signed of [false, true]) {
      const { x, values, frozen, input } = started({ method, weightBits: bits, activationBits: bits }, signed);
      const { transform, activation, cast, weights } = frozen;
      const turned = transform ? await rotated(backend, x, { length: K, inner: 1, block: transform.hadamard }) : x;
      const expected = activation
        ? fakeQuantize(turned, activation)
        : await castWithScale(backend, turned, gridOf(cast!.format), cast!.scale.value);
      expectClose(input, expected);
      expectClose(values, dequantize(weights as CodedWeights, C));
    }
  });

  test.each([
    ['qat', 'int3'],
    ['bbq', 'bbq3'],
    ['bbq-vision', 'bbq3'],
    ['quest', 'quest3'],
  ] as const)('%s starts at the studio’s rounding of the weights to %s', async (method, format) => {
    const { w, frozen } = started({ method, weightBits: 3 }, true);
    const grid = gridOf(format);
    const turned = method === 'qat' ? w : await rotated(backend, w, { length: K, inner: C, block: K });
    const scales = groupScales(turned, K, K, grid, false);
    expect([...(frozen.weights as CodedWeights).codes]).toEqual(
      [...turned].map((value, at) => codeOf(grid, value / scales[at % C])),
    );
    expectClose((frozen.weights as CodedWeights).scales, scales);
  });

  test.each(BYTE_FORMATS)('%s, within ±2', (format) => {
    const grid = gridOf(format);
    const values = [...noise(2000, 3).map((value, i) => value * 2 ** -(i % 20)), 0, 1, 2, 5, -0.5, 1.0625, 1.1875];
    const expected = values.map((value) => grid.levels[grid.offset + codeOf(grid, Math.max(-2, Math.min(2, value)))]);
    expect(host(byteLevels(byteCodes(put(values), format), format))).toEqual(expected);
  });

  test.each(BYTE_FORMATS)('%s rounds stochastically to the two neighbours, without bias', (format) => {
    const uniform = put(Array.from({ length: 1000 }, (_, i) => (i + 0.5) / 1000));
    const rounded = host(byteLevels(byteCodes(put(new Array(1000).fill(-0.3)), format, uniform), format));
    expect(new Set(rounded).size).toBe(2);
    expect(rounded.reduce((sum, value) => sum + value) / 1000).toBeCloseTo(-0.3, 3);
  });
});

describe('gradients follow the formulas', () => {
  const points = [-9, -2.4, -0.7, 0.2, 1.3, 2.2, 9];

  test('integer rounding passes them straight through, within its range', () => {
    expect(gradientAt((x) => integerCodes(x, { min: -3, max: 2 }), points)).toEqual([0, 1, 1, 1, 1, 0, 0]);
  });

  test('BBQ’s is 2ζ·φ(v), and QuEST’s is 1 where the error is within half a step', () => {
    const density = (v) => Math.exp((-v * v) / 2) / Math.sqrt(2 * Math.PI);
    expectClose(
      gradientAt((v) => bbqLevel(v, gridOf('bbq3')), points),
      points.map((v) => 2 * BBQ_GAIN * density(v)),
    );
    expect(gradientAt((v) => trustedLevel(v, gridOf('quest2')), points)).toEqual([0, 0, 1, 1, 1, 0, 0]);
  });

  test('BBQ’s γ has its gradient divided by the root of its count, and σ is not detached', () => {
    const { layer, scheme, own, x, input, parameters } = started({ method: 'bbq' }, true);
    const swapped = (name, value) => (asked) => (asked === name ? value.ref : own(asked));
    const [slope] = host(
      grad((gamma) => scheme.input(layer, swapped('inputGamma', gamma), put(x, ROWS, K)).sum())(own('inputGamma')),
    );
    expect(slope).toBeCloseTo(
      input.reduce((sum, value) => sum + value) / parameters.inputGamma / Math.sqrt(ROWS * K),
      3,
    );
    // With σ inside, the weights' own size changes nothing, so the gradient has no part along them.
    const along = host(grad((w) => scheme.weights(layer, swapped('w', w)).values.mul(own('w')).sum())(own('w')));
    expect(along.reduce((sum, g, at) => sum + g * parameters.w[at], 0)).toBeCloseTo(0, 2);
    expect(Math.max(...along)).toBeGreaterThan(0.1);
  });

  test('LSQ’s step gets round(v) − v inside the range and the limit outside it', () => {
    for (const v of points) {
      const value = (size) => {
        const { levels, step } = learnedSteps(scalar(v / 2), size, 3, true, 12);
        return levels.mul(step);
      };
      const expected = v < -4 ? -4 : v > 3 ? 3 : Math.round(v) - v;
      expect(host(grad(value)(scalar(0.5)))[0]).toBeCloseTo(expected / Math.sqrt(12 * 3), 5);
    }
  });

  test.each([false, true])('A2Q’s is that of v / ‖v‖₁ · min(g, limit), centred: %s', (centre) => {
    const [v, pull] = [
      [0.9, -0.2, 0.4, 1.5],
      [1, 2, -1, 0.5],
    ];
    const loss = (values, norm) => {
      const mean = centre ? values.reduce((a, b) => a + b) / 4 : 0;
      const size = values.reduce((sum, value) => sum + Math.abs(value - mean), 0);
      return values.reduce((sum, value, i) => sum + (pull[i] * (value - mean) * Math.min(norm, 10)) / size, 0);
    };
    for (const norm of [6, 20]) {
      const f = ([values, g]) =>
        boundedColumns(values, g, 10, centre)
          .mul(put(pull, 4, 1))
          .sum();
      const [byV, byNorm] = grad(f)([put(v, 4, 1), put([norm])]).map(host);
      expectClose(
        byV,
        v.map((_, i) => (loss(v.with(i, v[i] + 1e-7), norm) - loss(v, norm)) / 1e-7),
        3,
      );
      expectClose(byNorm, [(loss(v, norm + 1e-7) - loss(v, norm)) / 1e-7], 4);
    }
  });

  test('A2Q’s penalty is 10⁻³ of the norm beyond the limit', () => {
    const { layer, scheme, own, parameters, w } = started({ method: 'a2q', epInit: false, accumulator: 9 }, false);
    const limit = [...parameters.logScale].reduce((sum, d) => sum + (2 ** d * 255) / 16, 0);
    const norm = w.reduce((sum, value) => sum + Math.abs(value), 0);
    expect(host(scheme.penalty!(layer, own))[0]).toBeCloseTo(1e-3 * (norm - limit), 4);
  });

  test('the log barrier’s is −1/(t·z) inside and t outside', () => {
    const { u, t, l1 } = BARRIER;
    const thetas = [-0.5, -0.04, 0.02, 0.08, 0.095];
    const slope = (z) => (z <= -(t ** -2) ? -1 / (t * z) : t);
    expectClose(
      host(grad(regularizer)(put(thetas))),
      thetas.map((theta) => Math.sign(theta) * (slope(Math.abs(theta) - u) + l1)),
      3,
    );
    const [below, above] = [-1e-6, 1e-6].map((shift) => host(regularizer(put([u - t ** -2 + shift])))[0]);
    expect(below).toBeCloseTo(above, 3);
  });
});
