import { afterEach, expect, test } from 'vitest';
import { scratchFile } from '../base/disk';
import { openBackend } from '../compute/select';
import { cutStages } from '../model/stages';
import { buildModel, difference, randomTensor, runOnce } from '../model/testing/graphs';
import { tinyDecoder, tokens } from '../model/testing/networks';
import { parseRecipe } from '../recipe/parse';
import { runtime } from '../runtime/testing/runtime';
import { backendFor, backendNotes } from './backend-for';
import { ActivationCache, useActivationCache } from './executor/activation-cache';
import { outputsOf } from './executor/execute';
import { outputGraph } from './executor/graph';
import { previewSample } from './preview-sample';
import { projectOf, PROJECTS } from './testing/projects';

const cpu = await openBackend('cpu', undefined);
afterEach(() => useActivationCache(new ActivationCache(null)));

function chain(widths: number[]) {
  return buildModel((g, w) =>
    widths
      .slice(1)
      .reduce(
        (x, width, i) => g.node('Tanh', [g.node('MatMul', [x, w(widths[i], width)], {}, `dense${i}`)]),
        g.input('x', 'float32', ['n', widths[0]]),
      ),
  );
}

test('a run that spills every activation writes the same file', async () => {
  const recipe = parseRecipe({ accumulator: 14, hadamard: 4, smoothing: 0.5 });
  const expected = await PROJECTS.separable(cpu).measure(recipe);
  const cache = new ActivationCache(await scratchFile(), 0);
  useActivationCache(cache);
  const { file } = await PROJECTS.separable(cpu).measure(recipe);
  expect(cache.spilledBytes).toBeGreaterThan(50_000);
  expect(file).toEqual(expected.file);
});

test('the float model gives the same outputs a stage at a time', async () => {
  const model = tinyDecoder();
  const [outputs] = await outputsOf(outputGraph(model, { runtime }, true), [tokens]);
  expect(difference(outputs, await runOnce(model.proto, tokens))).toBeLessThan(1e-5);
});

test('the preview of a big model samples layers and channels, and says so', async () => {
  const model = chain([...Array(9).fill(1024), 4]);
  const project = projectOf(cpu, model, (seed) => ({ x: randomTensor([16, 1024], seed) }));
  const [{ sampling, layers, totals }] = await project.preview([parseRecipe({ method: 'rtn', weights: 'int8' })]);
  expect(sampling).toMatch(/takes 5 of the 9 layers.* \d+% of their channels/);
  expect(layers.filter((layer) => 'reason' in layer && /sample/.test(layer.reason))).toHaveLength(4);
  expect(totals.relativeError).toBeLessThan(1e-3);
  expect(previewSample(cutStages(tinyDecoder(), runtime), project.parts.calibration.batches).description).not.toMatch(
    /takes/,
  );
});

test('the estimate grows with the work', async () => {
  const estimate = (width: number, method: string) =>
    projectOf(cpu, chain([width, width, width, 4]), () => ({ x: randomTensor([8, width]) })).estimate(
      parseRecipe({ method }),
    );
  const [small, large, searched] = [
    await estimate(32, 'optq'),
    await estimate(256, 'optq'),
    await estimate(256, 'fit'),
  ];
  expect(large.seconds).toBeGreaterThan(20 * small.seconds);
  expect(large.bytes).toBeGreaterThan(small.bytes);
  expect(searched.seconds).toBeGreaterThan(large.seconds);
});

test('a layer beyond the limit is listed, and one beyond the GPU’s buffers goes to the CPU', async () => {
  const model = chain([16385, 8, 8, 4]);
  const project = projectOf(cpu, model, (seed) => ({ x: randomTensor([4, 16385], seed) }));
  const { report } = await project.measure(parseRecipe({}));
  expect(report.layers[0]).toMatchObject({ status: 'skipped', reason: expect.stringMatching(/16385 inputs/) });
  const gpu = { ...cpu, kind: 'webgpu' as const, maxWords: 2 ** 25 };
  expect((await backendFor({ ...model.layers[0], inputs: 4096 }, gpu)).kind).toBe('webgpu');
  expect((await backendFor({ ...model.layers[0], inputs: 6000 }, gpu)).kind).toBe('cpu');
  const solved = [4096, 6000].map((inputs) => ({ layer: { ...model.layers[0], inputs } }));
  expect(backendNotes(solved, gpu)).toEqual([expect.stringContaining('CPU solved 1 of 2 layers')]);
});
