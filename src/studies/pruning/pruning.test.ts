import { describe, expect, it } from 'vitest';
import { openBackend } from '../../compute/select';
import { PROJECTS } from '../../engine/testing/projects';
import { conflictIn } from '../../recipe/conflicts';
import { parseRecipe } from '../../recipe/parse';
import { findCollisions } from './collisions';
import { orthogonalityThreshold, recipeOfRun, RUNS } from './orders';
import { collisionsOf, obstacleIn } from './study';

describe('the orthogonality threshold', () => {
  it.each([
    ['perplexity', 10, 13, 11, 14],
    ['top1', 0.9, 0.8, 0.85, 0.75],
    ['top1', 0.9, 0.2, 0.3, 0],
    ['sqnr', null, 20, 20, 16.9897],
  ] as const)('of %s from %s, %s and %s is %s', (name, float, pruned, quantized, expected) => {
    const threshold = orthogonalityThreshold({ name, float, quantized: pruned }, { name, float, quantized });
    expect(threshold).toBeCloseTo(expected, 4);
  });
});

describe('collisions', () => {
  const find = (weights: number[], K: number, pattern, rounded = weights.map(Math.round)) =>
    findCollisions(new Float32Array(weights), new Float32Array(rounded), K, pattern);
  const twoOfFour = { kept: 2, span: 4 };

  it('tells harmful ties from lucky ones, from equal weights and from ties above the cut', () => {
    const channels = [
      [2.2, 1.9, 0.1, 1],
      [0.6, 3, -1.4, 0.1],
      [1.4, 3, 0.6, 0.1],
      [1.25, 3, -1.25, 0],
    ];
    const weights = [0, 1, 2, 3].flatMap((k) => channels.map((channel) => channel[k]));
    const { example, ...counts } = find(weights, 4, twoOfFour);
    expect(counts).toEqual({ groups: 4, collided: 2, pruned: 8, displaced: 1, displacedByTie: 1 });
    expect(example?.members.map((m) => [m.channel, m.rounded, m.keptBefore, m.keptAfter])).toEqual([
      [1, 1, false, true],
      [1, 3, true, true],
      [1, -1, true, false],
      [1, 0, false, false],
    ]);
  });

  it('counts a swap without a tie apart, and keeps a short last group', () => {
    const found = find([1.4, 1.3, 3, 0, 1, 1], 6, twoOfFour, [1, 2, 3, 0, 1, 1]);
    expect(found).toEqual({ groups: 2, collided: 0, pruned: 2, displaced: 1, displacedByTie: 0, example: null });
  });

  it('takes a share from the whole matrix', () => {
    const { groups, example } = find([0.6, 3, 0.1, 1.4], 2, { share: 0.5 });
    expect([groups, example?.members.map(({ input, channel }) => `${input},${channel}`)]).toEqual([1, ['0,0', '1,1']]);
  });
});

describe('a model', () => {
  const recipe = parseRecipe({ method: 'rtn', weights: 'int3', sparsity: '2:4', accumulator: 24 });

  it('is pruned without rounding, and rounded without pruning', () => {
    const own = { ...recipe, rounding: 'toward-zero', overrides: { a: { weights: 'int8' }, b: 'float' } } as const;
    const runs = RUNS.map((run) => recipeOfRun(own, run));
    expect(runs.map(conflictIn)).toEqual([null, null, null, null]);
    expect([runs[0].weights, runs[0].activations, runs[0].overrides]).toEqual([
      'float',
      'float',
      { a: {}, b: 'float' },
    ]);
    expect(runs.map(({ sparsity }) => sparsity)).toEqual(['2:4', null, '2:4', '2:4']);
    expect(obstacleIn({ ...recipe, accumulator: null, weights: 'binary' })).toMatch(/no zero/);
  });

  it('loses in the pipeline the weight that the example says it loses', async () => {
    const project = PROJECTS.mlp(await openBackend('cpu', undefined));
    const coarse = await collisionsOf(project, recipe);
    const fine = await collisionsOf(project, { ...recipe, weights: 'int8' });
    expect(coarse.pruned).toBe(2 * coarse.groups);
    expect(coarse.displacedByTie).toBe(coarse.displaced);
    expect(coarse.collided).toBeGreaterThan(10 * fine.collided);

    const { layer: name, members } = coarse.example!;
    for (const run of ['prune-first', 'quantize-first'] as const) {
      const { layers } = await project.quantize(recipeOfRun(recipe, run));
      const { layer, weights } = layers.find(({ layer }) => layer.name === name)!;
      expect(members.map(({ input, channel }) => weights.codes[input * layer.outputs + channel] !== 0)).toEqual(
        members.map((member) => (run === 'prune-first' ? member.keptBefore : member.keptAfter)),
      );
    }
    await project.dispose();
  });
});
