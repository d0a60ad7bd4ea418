import { expect, it } from 'vitest';
import { openBackend } from '../../compute/select';
import { exportAs, exportRefusal } from '../../engine/export';
import { projectOf, PROJECTS } from '../../engine/testing/projects';
import { buildModel, randomTensor } from '../../model/testing/graphs';
import { parseRecipe } from '../../recipe/parse';
import { everyOperator } from './testing/networks';

const cpu = await openBackend('cpu');
const project = projectOf(cpu, everyOperator(), (seed) => ({ x: randomTensor([48, 4, 9, 8], seed) }));
const recipe = (fields = {}) => parseRecipe({ target: 'cortex-m', ...fields });

it.each([
  {},
  { accumulator: 14, tile: 7, tileOrder: 'channels-last', activations: 'int6', accumulatorStart: 'bias' },
  { centring: true, smoothing: 0.5, zeroPoints: 'both', weights: 'int5', foldBatchNorm: false },
])('integer arithmetic scores as ONNX Runtime does on the measured file: %j', async (fields) => {
  const run = await project.measure(recipe(fields), {}, { keep: true });
  const { metric, files } = await exportAs(project, run, 'c', { name: '1 "odd" name.c' });
  expect(run.report.metric.quantized).toBeGreaterThan(20);
  expect(Math.abs(metric.quantized - run.report.metric.quantized)).toBeLessThan(1);
  expect(files.map(({ name }) => name)).toEqual(['1 "odd" name.c', '1__odd__name.h', '1__odd__name_test.c']);
  expect(Buffer.from(files[0].bytes).toString()).not.toMatch(/float|double|malloc|#error|\?\?|\\/);
});

it('refuses what it cannot do, by name', async () => {
  const normed = buildModel((g, w) =>
    g.node('MatMul', [g.node('LpNormalization', [g.input('x', 'float32', ['n', 4])], {}, 'norm'), w(4, 4)]),
  );
  expect(await exportRefusal(normed, recipe(), 'c')).toBe('it has no LpNormalization such as "norm"');
  expect(await exportRefusal(PROJECTS.mlp(cpu).parts.model, recipe({ include: [] }), 'c')).toMatch(
    /"head" is not quantized: .*includes "head"/,
  );
  expect(() => recipe({ bound: 'norm' })).toThrow('C needs "bound" to be box');
  expect(() => recipe({ activations: 'float' })).toThrow('C takes plain integer');
});
