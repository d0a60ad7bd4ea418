import { expect, test } from 'vitest';
import type { Progress } from '../base/job';
import { onBothBackends } from '../compute/testing/backends';
import { METHODS } from '../methods/catalog';
import { buildModel, difference, randomTensor, runOnce } from '../model/testing/graphs';
import { decodeModel, graphOf } from '../onnx/codec';
import { INPUT_ORDERS } from '../onnx/types';
import { parseRecipe } from '../recipe/parse';
import { Project } from './project';
import type { LayerReport } from './results';
import { dataset, projectOf, PROJECTS } from './testing/projects';

const quantized = (layers: LayerReport[]) => layers.filter((layer) => layer.status === 'quantized');
const EVERYTHING = ['embedding', 'head', 'first-conv'];

onBothBackends('a project', (backend) => {
  test.each(['decoder', 'cnn', 'separable'] as const)('%s: the audit of the file confirms the solver', async (name) => {
    const project = PROJECTS[name](backend());
    for (const [m, method] of METHODS.entries()) {
      const changes = { method, accumulator: 11, tile: 5, activations: 'uint6', tileOrder: INPUT_ORDERS[m % 2] };
      const { report } = await project.measure(parseRecipe({ ...changes, include: EVERYTHING }));
      const integer = quantized(report.layers).filter(({ accumulatorBits }) => accumulatorBits !== null);
      expect(report.audit.safe).toBe(true);
      expect(Object.fromEntries(report.audit.layers.map((layer) => [layer.name, layer.accumulatorBits]))).toEqual(
        Object.fromEntries(integer.map((layer) => [layer.name, layer.accumulatorBits])),
      );
    }
    await project.dispose();
  });

  test.each(['cnn', 'separable', 'mlp'] as const)('%s: 8 bits are nearly lossless', async (name) => {
    // So few samples do not cover the range of others, and clipping is not the subject here.
    const project = new Project({ ...PROJECTS[name](backend()).parts, evaluation: null });
    const { report } = await project.measure(parseRecipe({ weights: 'int8' }));
    expect(report.metric.name).toBe('sqnr');
    expect(report.metric.quantized).toBeGreaterThan(30);
  });

  test('the last layer’s error is the error of the written model', async () => {
    const { parts } = PROJECTS.separable(backend());
    const project = new Project({ ...parts, evaluation: null });
    const { report } = await project.measure(parseRecipe({ method: 'gpfq', weights: 'int3' }));
    expect(report.evaluatedOn).toBe('calibration');
    expect(-10 * Math.log10(quantized(report.layers).at(-1)!.relativeError)).toBeCloseTo(report.metric.quantized, 2);
  });

  test('the naive baseline is caught overflowing', async () => {
    const { report } = await PROJECTS.mlp(backend()).measure(
      parseRecipe({ method: 'optq', constraint: 'naive', accumulator: 12 }),
    );
    expect(report.audit.safe).toBe(false);
    expect(report.totals.dataTypeBits).toBe(19);
  });

  test('the preview of a first layer is its measured result', async () => {
    const project = PROJECTS.mlp(backend());
    const { parts } = project;
    const single = new Project({ ...parts, calibration: dataset(parts.calibration.batches[0].inputs) });
    const recipes = [12, 14, 20].map((accumulator) => parseRecipe({ accumulator }));
    const previews = await single.preview(recipes);
    const { report } = await single.measure(recipes[1]);
    expect(quantized(previews[1].layers)[0].relativeError).toBeCloseTo(quantized(report.layers)[0].relativeError, 3);
    const errors = previews.map(({ totals }) => totals.relativeError);
    expect(errors[0]).toBeGreaterThan(errors[1]);
    expect(errors[1]).toBeGreaterThan(errors[2]);
    expect(report.layers.at(-1)).toEqual({
      name: 'head',
      status: 'skipped',
      reason: expect.stringMatching(/output head/),
    });
  });

  test.each(['decoder', 'separable'] as const)('%s: rotation or smoothing alone changes no output', async (name) => {
    const project = PROJECTS[name](backend());
    const { model, evaluation } = project.parts;
    const { inputs } = evaluation!.batches[0];
    const expected = await runOnce(model.proto, inputs);
    for (const transform of [{ hadamard: 8 }, { smoothing: 0.5 }]) {
      const recipe = parseRecipe({ weights: 'float', activations: 'float', include: EVERYTHING, ...transform });
      expect((await project.quantize(recipe)).layers.at(-1)!.transform).not.toBeNull();
      const { file } = await project.measure(recipe);
      expect(difference(await runOnce(file, inputs), expected)).toBeLessThan(1e-4);
    }
    await project.dispose();
  });

  test('batch normalization is folded or kept, in previews and in files', async () => {
    const project = PROJECTS.cnn(backend());
    const recipes = [true, false, true].map((foldBatchNorm) =>
      parseRecipe({ foldBatchNorm, method: 'rtn', weights: 'int8', activations: 'float', include: EVERYTHING }),
    );
    const previews = await project.preview(recipes);
    expect(previews.map(({ recipe }) => recipe)).toEqual(recipes);
    expect(previews[2].totals).toEqual(previews[0].totals);
    expect(previews[1].totals.relativeError).not.toBe(previews[0].totals.relativeError);
    for (const recipe of recipes.slice(0, 2)) {
      const { file, report } = await project.measure(recipe);
      const norms = graphOf(decodeModel(file, 'cnn')).node.filter(({ opType }) => opType === 'BatchNormalization');
      expect(norms).toHaveLength(recipe.foldBatchNorm ? 0 : 2);
      expect(report.metric.quantized).toBeGreaterThan(30);
    }
    await project.dispose();
  });

  test('previews do not share statistics across transforms of the input', async () => {
    const project = PROJECTS.separable(backend());
    const changes = [
      ...[{}, { hadamard: 4 }, { smoothing: 0.5 }, { patchSampling: true }, { activationScale: 'dynamic' }],
      ...[2, 4].map((blockSize) => ({ activations: 'mxint4', blockSize })),
    ];
    const previews = await project.preview(
      changes.map((change) => parseRecipe({ method: 'rtn', activations: 'int4', ...change })),
    );
    expect(new Set(previews.map(({ totals }) => totals.relativeError)).size).toBe(changes.length);
    await project.dispose();
  });

  test('a corrected float layer says so, helps, and stays out of the totals', async () => {
    const project = new Project({ ...PROJECTS.mlp(backend()).parts, evaluation: null });
    const recipe = parseRecipe({ method: 'rtn', weights: 'int3' });
    const { report: plain } = await project.measure(recipe);
    const { report } = await project.measure({ ...recipe, correctFloatLayers: true });
    expect(report.layers.at(-1)).toMatchObject({ weights: 'float', notes: [expect.stringMatching(/corrected/)] });
    expect(report.totals).toEqual(plain.totals);
    expect(report.metric.quantized).toBeGreaterThan(plain.metric.quantized);
    await project.dispose();
  });

  test('a cancelled run leaves the next one as it would have been', async () => {
    const recipe = parseRecipe({ accumulator: 14 });
    const expected = await PROJECTS.mlp(backend()).measure(recipe);
    const project = PROJECTS.mlp(backend());
    const controller = new AbortController();
    const onProgress = ({ fraction }: Progress) => fraction > 0.3 && controller.abort();
    await expect(project.measure(recipe, { signal: controller.signal, onProgress })).rejects.toThrow(/abort/i);
    const [{ file }] = await Promise.all([project.measure(recipe), project.preview([recipe])]);
    expect(file).toEqual(expected.file);
    expect(Object.values(await runOnce(file, { x: randomTensor([2, 64]) }))[0].dims).toEqual([2, 5]);
  });

  test('a layer whose input overflows is named', async () => {
    const model = buildModel((g, w) =>
      g.node('MatMul', [g.node('Log', [g.input('x', 'float32', ['n', 4])]), w(4, 4)], {}, 'dense'),
    );
    const project = projectOf(backend(), model, (seed) => ({ x: randomTensor([8, 4], seed) }));
    for (const activations of ['uint8', 'float', 'mxint8', 'bbq2']) {
      await expect(project.measure(parseRecipe({ activations }))).rejects.toThrow(/layer "dense".*NaN/);
    }
  });
});

test('a recipe’s faults are named', () => {
  expect(() => parseRecipe({ accumulator: 40 }, 'r.json')).toThrow(/^r\.json: accumulator: /);
  expect(() => parseRecipe({ acumulator: 16 })).toThrow(/acumulator/);
  expect(() => parseRecipe({ accumulator: 16, activations: 'float' })).toThrow(/integer activations/);
});
