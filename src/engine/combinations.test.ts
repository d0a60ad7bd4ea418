import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openBackend } from '../compute/select';
import { METHODS } from '../methods/catalog';
import { PRUNE_ORDERS, PRUNE_SCORES } from '../methods/sparsity';
import { foldBatchNorm } from '../model/fold-batch-norm';
import { buildModel, difference, randomTensor, runOnce } from '../model/testing/graphs';
import { ACTIVATION_FORMATS, WEIGHT_FORMATS } from '../numerics/formats';
import { TIE_RULES } from '../numerics/grid';
import { INPUT_ORDERS } from '../onnx/types';
import { conflictIn } from '../recipe/conflicts';
import { recipeSchema } from '../recipe/recipe';
import { plannedBytes } from '../studies/sweep/size';
import { Project } from './project';
import { projectOf, PROJECTS } from './testing/projects';

/** Few enough to keep the suite quick; the variable asks for a longer search. */
const RUNS = Number(process.env.TIGHTBIT_COMBINATIONS ?? 8);
const of = fc.constantFrom;

const common = {
  method: of(...METHODS),
  weightScale: of('channel', 'channel', 'tile', 'group', 'tensor'),
  blockSize: of(null, 3, 6),
  clipping: of('max', 'max', 'search', 'gpfq'),
  ties: of(...TIE_RULES),
  activationScale: of('static', 'dynamic'),
  hadamard: of(null, 4, 64),
  smoothing: of(null, 0.5),
  sparsity: of(null, null, '2:4', '50%'),
  pruneScore: of(...PRUNE_SCORES),
  pruneOrder: of(...PRUNE_ORDERS),
  tile: of(null, 3),
  tileOrder: of(...INPUT_ORDERS),
  biasCorrection: fc.boolean(),
  correctFloatLayers: fc.boolean(),
  include: of([], ['embedding', 'head', 'first-conv']),
};
const free = fc.record({ ...common, weights: of(...WEIGHT_FORMATS), activations: of(...ACTIVATION_FORMATS) });
const bounded = fc.record({
  ...common,
  weights: of('int4', 'int8', 'ternary', 'mxint4', 'hbfp6', 'b4int3'),
  activations: of('uint6', 'int6', 'int4'),
  accumulator: of(9, 11),
});
const offered = (fields) => fields.map((each) => recipeSchema.parse(each)).filter((recipe) => !conflictIn(recipe));

/** Its last layer's output is the model's. The first Gemm reads its input transposed. */
function dense(backend) {
  const model = buildModel((g, w) => {
    const x = g.node('Transpose', [g.input('x', 'float32', ['n', 20])]);
    const hidden = g.node('Tanh', [g.node('Gemm', [x, w(20, 16)], { transA: 1 })]);
    return g.node('MatMul', [g.node('MatMul', [hidden, w(16, 12)]), w(12, 6)]);
  });
  return projectOf(backend, model, (seed) => ({ x: randomTensor([60, 20], seed) }));
}

const CASES = [
  ['dense', dense, true],
  ['separable', PROJECTS.separable, true],
  ['decoder', PROJECTS.decoder, false],
  ['cnn', PROJECTS.cnn, false],
] as const;

test.each(CASES)(
  '%s: offered recipes export what was reported',
  { timeout: RUNS * 5000 },
  async (name, make, endsInLayer) => {
    const project = new Project({ ...make(await openBackend('cpu')).parts, evaluation: null });
    const { model, calibration } = project.parts;
    const seed = CASES.findIndex(([each]) => each === name);
    const recipes = [free, bounded].flatMap((fields) => fc.sample(offered(fields), { seed, numRuns: RUNS }));
    for (const recipe of recipes) {
      const label = JSON.stringify(recipe);
      const { file, report } = await project
        .measure(recipe)
        .catch((cause) => Promise.reject(new Error(`${cause} ${label}`, { cause })));
      expect.soft(report.metric.quantized, label).not.toBeNaN();
      expect.soft(plannedBytes(foldBatchNorm(model), recipe), label).toBe(report.size.packedBytes);

      const { inputs } = calibration.batches[0];
      const plain = await runOnce(file, inputs, { optimize: false });
      expect.soft(difference(await runOnce(file, inputs, { optimize: true }), plain), label).toBeLessThan(1e-4);

      const changed = report.layers.filter((layer) => layer.status === 'quantized');
      if (recipe.accumulator !== null) {
        const integer = changed.filter(({ accumulatorBits }) => accumulatorBits !== null).map((layer) => layer.name);
        expect.soft(report.audit.safe, label).toBe(true);
        expect.soft(report.audit.layers.map((layer) => layer.name).sort(), label).toEqual(integer.sort());
      }
      const last = changed.find((layer) => layer.name === model.layers.at(-1)!.name);
      if (endsInLayer && last) {
        const written = 10 ** (-report.metric.quantized / 10);
        expect.soft(Math.abs(last.relativeError - written), label).toBeLessThan(0.01 * written + 1e-6);
      }
    }
    await project.dispose();
  },
);
