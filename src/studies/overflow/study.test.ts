import { afterAll, expect, onTestFinished, test } from 'vitest';
import { openBackend } from '../../compute/select';
import { PROJECTS } from '../../engine/testing/projects';
import { REGISTERS } from '../../numerics/accumulator';
import { OVERFLOW_MODES } from '../../numerics/register';
import { parseRecipe } from '../../recipe/parse';
import { OverflowStudy } from './study';

const backend = await openBackend('cpu', undefined);
afterAll(() => backend.dispose());

function open(name: keyof typeof PROJECTS) {
  const project = PROJECTS[name](backend);
  onTestFinished(() => project.dispose());
  return { project, study: new OverflowStudy(project) };
}

const WRAP = { mode: 'wrap', samples: null } as const;

test.each([
  ['mlp', { accumulator: 14, tile: 24 }],
  ['decoder', { accumulator: 13, include: ['embedding', 'head'], activations: 'int8' }],
  ['cnn', { accumulator: 13, include: ['first-conv', 'head'], tile: 4, tileOrder: 'channels-last' }],
  ['separable', { accumulator: 12, activations: 'uint6', register: 'twos-complement' }],
] as const)('the constrained %s never overflows, and scores as its file does', async (name, fields) => {
  const { project, study } = open(name);
  const recipe = parseRecipe(fields);
  const { metric, totals, samples } = await study.simulate(recipe, WRAP);
  const { report } = await project.measure(recipe);
  expect(samples.used).toBe(samples.available);
  expect(totals.constrained).toEqual({ sums: totals.unconstrained.sums, overflowed: 0 });
  expect(Math.abs(metric.constrained / report.metric.quantized - 1)).toBeLessThan(1e-3);
});

test.each(OVERFLOW_MODES)('the unconstrained model overflows and degrades when registers %s', async (mode) => {
  const recipe = parseRecipe({ method: 'fit', weights: 'int6', accumulator: 15 });
  const { metric, layers, samples } = await open('mlp').study.simulate(recipe, { mode, samples: 50 });
  expect(samples).toEqual({ used: 50, available: 200, from: 'evaluation' });
  expect(layers.map(({ unconstrained }) => unconstrained.sums)).toEqual([3200, 3200, 3200, 3200]);
  for (const { unconstrained } of layers) expect(unconstrained.overflowed).toBeGreaterThan(0);
  expect(metric.unconstrained).toBeLessThan(metric.wide - 10);
  expect(metric.unconstrained).toBeLessThan(metric.constrained);
});

test.each(REGISTERS.flatMap((register) => ['uint8', 'int5'].map((activations) => ({ register, activations }))))(
  'required widths agree with the audit, and the witness attains its bound: $register, $activations',
  async (fields) => {
    const { project, study } = open('separable');
    const recipe = parseRecipe({ ...fields, accumulator: 10, tile: 20, tileOrder: 'channels-last' });
    const { layers } = await study.requiredBits(recipe);
    for (const [variant, accumulator] of [
      ['constrained', 10],
      ['unconstrained', null],
    ] as const) {
      const { audit } = (await project.measure({ ...recipe, accumulator })).report;
      expect(layers.map(({ name }) => name)).toEqual(audit.layers.map(({ name }) => name));
      audit.layers.forEach(({ min, max, accumulatorBits, outerBits, accumulators }, i) => {
        const { witness, histogram, ...required } = layers[i][variant];
        expect(required).toMatchObject({ accumulatorBits, outerBits, accumulators });
        expect(required.overflowing > 0).toBe(accumulatorBits > 10);
        expect(histogram.reduce((sum, { count }) => sum + count, 0)).toBe(accumulators);
        const sum = witness.inputCodes.reduce((total, code, k) => total + code * witness.weightCodes[k], 0);
        expect(witness.runningSum.at(-1)).toBe(sum);
        expect([min, max]).toContain(sum);
        expect(Math.abs(sum)).toBeGreaterThanOrEqual(
          Math.max(max, -min - Number(fields.register !== 'sign-magnitude')),
        );
      });
    }
  },
);

test('progress rises, a cancelled run stops, and bad requests are refused', async () => {
  const { study } = open('mlp');
  const recipe = parseRecipe({ accumulator: 14 });
  const controller = new AbortController();
  const seen: number[] = [];
  const onProgress = ({ fraction, detail }) => {
    seen.push(fraction);
    if (detail.startsWith('constrained model')) controller.abort();
  };
  await expect(study.simulate(recipe, WRAP, { signal: controller.signal, onProgress })).rejects.toThrow(/abort/);
  expect(seen).toEqual(seen.toSorted((a, b) => a - b));
  await expect(study.simulate(recipe, { ...WRAP, samples: 0 })).rejects.toThrow('positive whole number');
  await expect(study.requiredBits(parseRecipe({ accumulator: null }))).rejects.toThrow('without an accumulator width');
});
