import { expect, test } from 'vitest';
import { floatTensor, type FloatTensor } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import { raisePeaks } from '../../compute/host/scans';
import { onBothBackends } from '../../compute/testing/backends';
import type { CodedWeights, FloatWeights } from '../../export/types';
import { buildModel, difference, floatFeed, randomTensor, runStages } from '../../model/testing/graphs';
import type { Layer, Model } from '../../model/types';
import { nativeWeights, readWeights } from '../../model/weights';
import type { ActivationCast } from '../../numerics/activation';
import { entropy, valueCounts } from '../../numerics/entropy';
import { LOW_BITS } from '../../numerics/formats';
import { codeOf, gridOf, scaleFor } from '../../numerics/grid';
import { INPUT_ORDERS } from '../../onnx/types';
import { parseRecipe } from '../../recipe/parse';
import { planRecipe } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';
import { runtime } from '../../runtime/testing/runtime';
import { Project } from '../project';
import { dataset } from '../testing/projects';
import { castInput, chooseRounding } from './rounding';
import { transformInputs } from './transform';

async function roundInputs(backend: Backend, layer: Layer, x: FloatTensor, recipe: Recipe) {
  const { cast, round } = chooseRounding(backend, planRecipe({ layers: [layer] }, recipe).layers.get(layer)!, [x]);
  return { cast, inputs: [await round(x)] };
}

function single(op: string, input: number[], weight: number[], attributes = {}) {
  const model = buildModel((g, w) => g.node(op, [g.input('x', 'float32', input), w(...weight)], attributes, 'layer'));
  return { model, layer: model.layers[0], x: randomTensor(input) };
}

const LAYERS = {
  MatMul: () => single('MatMul', [3, 9, 24], [24, 6]),
  'Gemm with transA': () => single('Gemm', [24, 25], [6, 24], { transA: 1, transB: 1 }),
  'grouped Conv': () => single('Conv', [2, 16, 7, 6], [6, 8, 3, 2], { group: 2, pads: [1, 1, 1, 1] }),
};

async function quantize(backend: Backend, model: Model, x: FloatTensor, settings: object) {
  const project = new Project({ model, calibration: dataset({ x }), evaluation: null, backend, runtime });
  const { layers, reports } = await project.quantize(parseRecipe({ method: 'rtn', ...settings }));
  await project.dispose();
  return { layers, ...layers[0], report: reports.get(layers[0].layer)! };
}

/** The backend as a device that holds a format’s table, but none of these inputs in one piece. */
function cramped(backend: Backend): Backend {
  return new Proxy(backend, {
    get(target, key: keyof Backend) {
      const value = key === 'maxWords' ? 522 : target[key];
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
}

function peaksOf(values: Float32Array, length: number, inner: number) {
  const peaks = new Float32Array(length);
  raisePeaks(peaks, values, { length, inner });
  return peaks;
}

const FLOAT = { weights: 'float', activations: 'float' };

onBothBackends('a layer’s input', (backend) => {
  test.each(Object.entries(LAYERS))('%s: the transformed X and W have the same product', async (_, make) => {
    const { model, layer, x } = make();
    const expected = (await runStages(model, { x })).at(-1)!;
    for (const tileOrder of INPUT_ORDERS) {
      const done = await quantize(backend(), model, x, { ...FLOAT, hadamard: 16, smoothing: 0.6, tileOrder });
      expect(done.transform?.hadamard).toBe(8);
      expect(done.report.notes).toEqual([expect.stringMatching(/^rotated in blocks of 8: 16 does not divide/)]);
      const [input] = await transformInputs(cramped(backend()), layer, [x], done.transform!, (tensor) => tensor, {});
      expect(difference({ x: input }, { x })).toBeGreaterThan(0.1);
      const values = nativeWeights(layer, (done.weights as FloatWeights).values, tileOrder);
      const feed = { ...floatFeed(model, layer, input), weight: floatTensor(values, layer.weightDims) };
      expect(difference((await runStages(model, { x }, () => feed)).at(-1)!, expected)).toBeLessThan(1e-5);
    }
  });

  test('smoothing moves an outlier’s range into all the weights that read it', async () => {
    const model = buildModel((g, w) => {
      const x = g.input('x', 'float32', ['n', 16]);
      return ['a', 'b'].map((name) => g.node('MatMul', [x, w(16, 8)], {}, name));
    });
    const x = randomTensor([200, 16]);
    x.data = x.data.map((value, i) => value * (i % 16 === 3 ? 100 : i % 16 === 5 ? 0 : 1));
    const { layers, layer, transform } = await quantize(backend(), model, x, { ...FLOAT, smoothing: 0.5 });
    expect(layers[1].transform).toBe(transform);
    const [smooth] = await transformInputs(backend(), layer, [x], transform!, (tensor) => tensor, {});
    const inputs = peaksOf(smooth.data, 16, 1);
    const [a, b] = layers.map(({ weights }) => peaksOf((weights as FloatWeights).values, 16, 8));
    // At α = ½ both sides of a live channel end with the same range.
    for (const j of [0, 3, 15]) expect(inputs[j] / Math.max(a[j], b[j])).toBeCloseTo(1, 5);
    expect(inputs[3]).toBeLessThan(peaksOf(x.data, 16, 1)[3] / 5);
    expect(a[3]).toBeGreaterThan(5 * peaksOf(readWeights(model, layer, 'channels-first'), 16, 8)[3]);
    expect(transform!.smoothingScales![5]).toBeGreaterThan(0.5);
    expect(transform!.smoothingScales![5]).toBeLessThan(2);
  });

  test.each(['rtn', 'fit'])('rotation lowers the error of W4A4 on heavy tails, with %s', async (method) => {
    const { model, x } = single('MatMul', [512, 64], [64, 16]);
    x.data = x.data.map((value) => value ** 3);
    const plain = await quantize(backend(), model, x, { method, activations: 'int4' });
    const rotated = await quantize(backend(), model, x, { method, activations: 'int4', hadamard: 64 });
    expect(rotated.report.relativeError).toBeLessThan(plain.report.relativeError / 2);
  });

  test.each(LOW_BITS)('BBQ’s codes reach %i bits of entropy on Gaussian input', async (bits) => {
    const { model, layer, x } = single('MatMul', [64, 128], [128, 64]);
    x.data = x.data.map((value) => 7 * value);
    const done = await quantize(backend(), model, x, { weights: `bbq${bits}`, activations: `bbq${bits}` });
    expect(done.transform).toEqual({ hadamard: 128 });
    const [rotated] = await transformInputs(backend(), layer, [x], done.transform!, (tensor) => tensor, {});
    const levels = await castInput(backend(), layer, rotated, done.cast!);
    for (const codes of [levels, Float32Array.from((done.weights as CodedWeights).codes)]) {
      expect(Math.abs(entropy(valueCounts(codes)) - bits)).toBeLessThan(0.02);
    }
  });

  // Which token or block the element at a flat index belongs to, in blocks of 5 channels.
  test.each([
    ['MatMul', (i: number) => Math.floor(i / 24), (i: number) => [Math.floor(i / 24), Math.floor((i % 24) / 5)]],
    ['Gemm with transA', (i: number) => i % 25, (i: number) => [i % 25, Math.floor(i / 125)]],
    [
      'grouped Conv',
      (i: number) => Math.floor(i / 672),
      (i: number) => [Math.floor(i / 672), i % 42, Math.floor((i % 672) / 210)],
    ],
  ] as const)('%s: scales follow tokens and blocks, whole or in pieces', async (name, tokenOf, blockOf) => {
    const { layer, x } = LAYERS[name]();
    for (const [settings, ownerOf] of [
      [{ activations: 'int4', activationScale: 'dynamic' }, tokenOf],
      [{ activations: 'mxfp4_e2m1', blockSize: 5 }, blockOf],
    ] as const) {
      const grid = gridOf(settings.activations);
      const owners = Array.from(x.data, (_, i) => String(ownerOf(i)));
      const expected = x.data.map((value, i) => {
        const scale = scaleFor(grid, Math.max(...x.data.filter((_, j) => owners[j] === owners[i]).map(Math.abs)));
        return scale * grid.levels[codeOf(grid, value / scale) + grid.offset];
      });
      for (const device of [backend(), cramped(backend())]) {
        const { inputs } = await roundInputs(device, layer, x, parseRecipe(settings));
        expect(difference({ x: inputs[0] }, { x: floatTensor(expected, x.dims) })).toBeLessThan(1e-6);
      }
    }
  });

  test('a small float’s static scale follows the range rule', async () => {
    const { layer, x } = single('MatMul', [1024, 32], [32, 2]);
    x.data[0] = -9;
    const round = async (activationRange: string) => {
      const recipe = parseRecipe({ activations: 'fp8_e4m3', activationRange });
      const { cast, inputs } = await roundInputs(backend(), layer, x, recipe);
      const { value } = cast!.scale as Extract<ActivationCast['scale'], { kind: 'static' }>;
      return { end: 448 * value, error: inputs[0].data.reduce((sum, q, i) => sum + (q - x.data[i]) ** 2, 0) };
    };
    const [whole, clipped, searched] = [await round('min-max'), await round('percentile'), await round('mse')];
    expect(whole.end).toBeCloseTo(9, 5);
    expect(Math.abs(clipped.end - 3.8)).toBeLessThan(0.5);
    expect(searched.error).toBeLessThanOrEqual(whole.error);
  });
});
