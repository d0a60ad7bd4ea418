import { expect, it } from 'vitest';
import { floatTensor } from '../../base/tensor';
import { openBackend } from '../../compute/select';
import { buildModel, randomTensor } from '../../model/testing/graphs';
import { parseRecipe } from '../../recipe/parse';
import { planRecipe } from '../../recipe/plan';
import { Project } from '../project';
import { dataset, projectOf, PROJECTS } from '../testing/projects';

const cpu = await openBackend('cpu');
const each = (value) =>
  floatTensor(
    Float32Array.from({ length: 64 }, (_, i) => value(i)),
    [64],
  );

/** One layer has a plain input, one has channels that are large, and one has a large mean. */
function uneven(large = 200) {
  const model = buildModel((g, w) => {
    const [x, gain] = [g.input('x', 'float32', ['n', 64]), (i) => (i < 2 ? large : 1)];
    const undone = randomTensor([64, 16], 4).data.map((value, at) => value / gain(Math.floor(at / 16)));
    const shifted = g.node(
      'MatMul',
      [
        g.node('Add', [
          x,
          g.constant(
            'm',
            each(() => 9),
          ),
        ]),
        w(64, 16),
      ],
      {},
      'shifted',
    );
    return [
      g.node('MatMul', [x, w(64, 64)], {}, 'plain'),
      g.node(
        'MatMul',
        [g.node('Mul', [x, g.constant('g', each(gain))]), g.constant('w', floatTensor(undone, [64, 16]))],
        {},
        'uneven',
      ),
      g.node('Softmax', [shifted]),
    ];
  });
  return projectOf(cpu, model, (seed) => ({ x: randomTensor([256, 64], seed) }));
}
const layersOf = ({ parts }, recipe) =>
  Object.fromEntries(
    [...planRecipe(parts.model, recipe).layers.values()].map((plan) => [plan.layer.name, plan.recipe]),
  );

it('gives each layer what it needs, in an ordinary recipe that repeats the run', async () => {
  const project = uneven();
  const { report, file } = await project.measure(parseRecipe({ auto: true, accumulator: 14 }));
  expect([report.request.auto, report.recipe.auto, report.audit.verdict]).toEqual([true, false, 'safe']);
  expect(layersOf(project, report.recipe)).toMatchObject({
    plain: { bound: 'norm', centring: false, smoothing: null, hadamard: null },
    uneven: { bound: 'norm', smoothing: 0.5 },
    shifted: { bound: 'norm', centring: true },
  });
  expect((await uneven().measure(parseRecipe(JSON.parse(JSON.stringify(report.recipe))))).file).toEqual(file);

  const other = new Project({ ...project.parts, evaluation: dataset({ x: randomTensor([9, 64], 8) }) });
  expect(await other.resolve(report.request)).toEqual(report.recipe);
});

it('keeps to the hardware’s limits, and to a layer’s own fields', async () => {
  const project = uneven();
  const limits = {
    auto: true,
    accumulator: 24,
    activations: 'uint6',
    activationScale: 'static',
    allowRotation: false,
    overrides: { shifted: { activations: 'uint3' } },
  };
  const layers = layersOf(project, await project.resolve(parseRecipe(limits)));
  expect(Object.values(layers)).toMatchObject(
    Array(3).fill({ weights: 'int8', bound: 'box', activationScale: 'static', hadamard: null }),
  );
  expect([layers.plain.activations, layers.shifted.activations]).toEqual(['int6', 'uint3']);
  expect(() => parseRecipe({ ...limits, bound: 'norm' })).toThrow('needs a scale for each token at run time');
});

it('smooths for ONNX Runtime, where that is slow, only if much is gained', async () => {
  const smoothing = async (target, large) => {
    const project = uneven(large);
    const recipe = parseRecipe({ target, auto: true, accumulator: 32 });
    return layersOf(project, await project.resolve(recipe)).uneven.smoothing;
  };
  expect(
    await Promise.all([smoothing('cortex-m', 4), smoothing('onnxruntime', 4), smoothing('onnxruntime', 200)]),
  ).toEqual([0.5, null, 0.5]);
});

it.each(['mlp', 'separable'])('comes near the best activation width for all layers, or beats it: %s', async (name) => {
  const project = PROJECTS[name](cpu);
  const score = async (fields) =>
    (await project.measure(parseRecipe({ accumulator: 12, weights: 'int8', ...fields }))).report.metric.quantized;
  const best = Math.max(
    await score({ activations: 'uint4' }),
    await score({ activations: 'uint5' }),
    await score({ activations: 'uint6' }),
  );
  expect(await score({ auto: true, allowDynamic: false })).toBeGreaterThan(best - 0.5);
  expect(await score({ auto: true })).toBeGreaterThan(best + 1);
});

it('lets a block format take a coarser scale to fit the accumulator', async () => {
  const project = PROJECTS.mlp(cpu);
  const [mx, plain] = await project.preview(
    ['mxint8', 'int8'].map((weights) => parseRecipe({ weights, accumulator: 16, tile: 32 })),
  );
  expect([mx.totals.accumulatorBits, mx.totals.relativeError < 2.5 * plain.totals.relativeError]).toEqual([16, true]);
});

it('gives FINN unsigned codes after a Relu and signed ones elsewhere, whatever the values', async () => {
  const model = buildModel((g, w) => {
    const positive = g.node('Sigmoid', [g.input('x', 'float32', ['n', 64])]);
    return g.node('MatMul', [g.node('Relu', [g.node('MatMul', [positive, w(64, 64)])]), w(64, 64)]);
  });
  const project = projectOf(cpu, model, (seed) => ({ x: randomTensor([64, 64], seed) }));
  const signs = async (target) => {
    const recipe = parseRecipe({ target, auto: true, accumulator: 18 });
    return (await project.quantize(recipe)).layers.map(({ activation }) => activation!.signed);
  };
  expect([await signs('finn'), await signs('hls4ml')]).toEqual([
    [true, false],
    [false, false],
  ]);
});
