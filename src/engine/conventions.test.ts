import { expect, it } from 'vitest';
import { auditFile } from '../audit/audit';
import { floatTensor } from '../base/tensor';
import { openBackend } from '../compute/select';
import { METHODS } from '../methods/catalog';
import { buildModel, randomTensor } from '../model/testing/graphs';
import { parseRecipe } from '../recipe/parse';
import { OverflowStudy } from '../studies/overflow/study';
import { projectOf } from './testing/projects';

/** Large biases, a channel that is nearly all bias, and inputs of both signs, which get a zero point. */
async function biased() {
  const model = buildModel((g, w) => {
    const bias = (length) =>
      g.constant(
        'b',
        floatTensor(
          randomTensor([length], 5).data.map((value) => 3 * value),
          [length],
        ),
      );
    const faint = randomTensor([24, 8], 7);
    const weights = g.constant('w', {
      ...faint,
      data: faint.data.map((value, at) => (at % 8 === 0 ? 1e-6 * value : value)),
    });
    const image = g.node('Conv', [g.input('x', 'float32', ['n', 4, 2, 2]), w(6, 2, 3, 3), bias(6)], {
      group: 2,
      pads: [1, 1, 1, 1],
    });
    const hidden = g.node('Add', [g.node('MatMul', [g.node('Flatten', [image]), weights]), bias(8)]);
    return g.node('Gemm', [hidden, w(5, 8), bias(5)], { transB: 1 });
  });
  return projectOf(await openBackend('cpu'), model, (seed) => ({ x: randomTensor([64, 4, 2, 2], seed) }));
}

const BASE = { weights: 'int6', activations: 'uint6', accumulator: 12, include: ['first-conv', 'head'] };
const CONVENTIONS = [
  { zeroPoints: 'both' },
  { accumulatorStart: 'bias' },
  { zeroPoints: 'both', accumulatorStart: 'bias', tile: 5, accumulator: 11 },
];
const SOLVERS = [
  ...METHODS.map((method) => ({ method })),
  { method: 'optq', constraint: 'ep-init' },
  { method: 'gpfq', biasCorrection: false, weightScale: 'tensor' },
  { weights: 'mxint8', tile: 4 },
];

it('every solver keeps each convention, and the audit, the report and the simulator agree', async () => {
  const project = await biased();
  const study = new OverflowStudy(project);
  for (const recipe of CONVENTIONS.flatMap((convention) =>
    SOLVERS.map((solver) => parseRecipe({ ...BASE, ...convention, ...solver })),
  )) {
    const label = JSON.stringify(recipe);
    const { report } = await project.measure(recipe);
    const needs = report.audit.layers.map(({ accumulatorBits }) => accumulatorBits);
    expect.soft([report.audit.verdict, needs.length], label).toEqual(['safe', 3]);
    expect
      .soft(
        report.layers.map(({ accumulatorBits }) => accumulatorBits),
        label,
      )
      .toEqual(needs);
    expect
      .soft(
        (await study.requiredBits(recipe)).layers.map(({ constrained }) => constrained.accumulatorBits),
        label,
      )
      .toEqual(needs);
  }
});

it('a file that ignores the bias overflows hardware that starts from it, and minding it costs little', async () => {
  const project = await biased();
  const [plain, minded] = [
    await project.measure(parseRecipe(BASE)),
    await project.measure(parseRecipe({ ...BASE, accumulatorStart: 'bias' })),
  ];
  expect(auditFile(plain.file, 'q', { accumulator: 12, accumulatorStart: 'bias' }).verdict).toBe('unsafe');
  // The file names its own convention.
  expect(auditFile(minded.file, 'q', { accumulator: 12 })).toEqual(minded.report.audit);
  expect(minded.report.metric.quantized).toBeGreaterThan(plain.report.metric.quantized - 2);
  expect(minded.report.layers.flatMap(({ notes }) => notes)).toEqual([]);

  const recipe = parseRecipe({ ...BASE, zeroPoints: 'both', accumulatorStart: 'bias' });
  const { metric, totals } = await new OverflowStudy(project).simulate(recipe, { mode: 'wrap', samples: 64 });
  expect([totals.constrained.overflowed, totals.unconstrained.overflowed > 0]).toEqual([0, true]);
  expect(metric.constrained).toBeCloseTo((await project.measure(recipe)).report.metric.quantized, 1);
});
