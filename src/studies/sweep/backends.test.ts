import { expect, test } from 'vitest';
import { DeviceError } from '../../base/errors';
import { openCpuBackend } from '../../compute/cpu/backend';
import { PROJECTS } from '../../engine/testing/projects';
import { parseRecipe } from '../../recipe/parse';
import { isFinished, parseSweep, sweepJson, WHOLE } from './file';
import { mergeShards } from './merge';
import { resumeSweep, runSweep, startSweep } from './run';

const cpu = await openCpuBackend(undefined, 1);
const request = {
  recipe: parseRecipe({}),
  grid: {
    method: ['optq'],
    constraint: ['axe'],
    weights: ['int4'],
    activations: ['uint4'],
    accumulator: [10, 11, 12],
    tile: [null],
  },
  effort: { measure: 'all', candidates: 1 },
};
const stored = (sweep) => parseSweep(JSON.parse(sweepJson(sweep)), 's.json');

/** Runs on the CPU under the name of a GPU, which is lost after `life` steps. Gives the file after each step. */
async function onGpu(life: number, shard = WHOLE, earlier = undefined) {
  const steps = [];
  const read = (...args) =>
    steps.length < life ? cpu.read(...args) : Promise.reject(new DeviceError('The GPU device was lost'));
  const project = PROJECTS.mlp(Object.create(cpu, { kind: { value: 'webgpu' }, read: { value: read } }));
  const fresh = await startSweep(project, { ...request, shard });
  const start = earlier ? resumeSweep(fresh, earlier, 's.json') : fresh;
  await runSweep(project, start, {}, (sweep) => void steps.push(stored(sweep)));
  await project.dispose();
  return steps;
}

const FALLBACK = expect.stringContaining('the GPU device was lost');
const BOTH = { backend: 'cpu', backends: ['cpu', 'webgpu'], fallback: FALLBACK };
const named = ({ backend, backends, fallback }) => ({ backend, backends, fallback });

test('a sweep that loses its GPU names both backends, and resumes on a GPU', async () => {
  const steps = await onGpu(1);
  expect(steps.slice(0, 2).map(named)).toEqual([{ backend: 'webgpu' }, BOTH]);
  const resumed = (await onGpu(Infinity, WHOLE, steps[1])).at(-1);
  expect([isFinished(resumed), named(resumed)]).toEqual([true, BOTH]);
});

test('a sweep of a GPU resumes where that GPU has failed, but not on a CPU that was chosen', async () => {
  const [earlier] = await onGpu(Infinity);
  const project = PROJECTS.mlp(await openCpuBackend(new DeviceError('The GPU device was lost'), 1));
  const fresh = await startSweep(project, { ...request, shard: WHOLE });
  const start = resumeSweep(fresh, earlier, 's.json');
  expect(named(start)).toEqual({ backend: 'webgpu' });
  expect(named(await runSweep(project, start))).toEqual(BOTH);
  expect(() => resumeSweep({ ...fresh, fallback: undefined }, earlier, 's.json')).toThrow('the backend differs');
});

test('shards merge whenever their GPU failed, but a GPU and a chosen CPU do not mix', async () => {
  const files = [];
  for (const [at, life] of [0, 1, Infinity].entries()) {
    files.push({ name: `${at}.json`, sweep: (await onGpu(life, { index: at + 1, count: 3 })).at(-1) });
  }
  expect(files.map(({ sweep }) => named(sweep))).toEqual([
    { backend: 'cpu', fallback: FALLBACK },
    BOTH,
    { backend: 'webgpu' },
  ]);
  expect(named(stored(mergeShards(files)))).toEqual(BOTH);
  const chosen = { ...files[1], sweep: { ...files[1].sweep, backends: undefined, fallback: undefined } };
  expect(() => mergeShards(files.with(1, chosen))).toThrow('the backend differs');
});
