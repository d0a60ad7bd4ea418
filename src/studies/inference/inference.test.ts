import { expect, test } from 'vitest';
import { inMemory } from '../../base/bytes';
import { openCpuBackend } from '../../compute/cpu/backend';
import { tabulate } from '../../data/arrays';
import { dataset, PROJECTS } from '../../engine/testing/projects';
import { measured } from '../../export/testing/runs';
import { withoutCache } from '../../export/without-cache';
import { importWeights } from '../../hf/import';
import { randomFolder, TINY_LLAMA } from '../../hf/testing/folders';
import { modelFromProto } from '../../model/from-proto';
import { buildModel } from '../../model/testing/graphs';
import { tensorFrom } from '../../onnx/tensors';
import { modelBytes } from '../../onnx/write';
import { parseRecipe } from '../../recipe/parse';
import { runtime } from '../../runtime/testing/runtime';
import { findChanges } from './changes';
import { generate } from './generate';
import { layerPicture } from './layer-picture';

/** After token t it favours t + step, modulo 5. */
function counter(step: number, length: number | string) {
  const scores = Array.from({ length: 25 }, (_, at) => Number((Math.floor(at / 5) + step) % 5 === at % 5));
  return buildModel((g) =>
    g.node('Gather', [
      g.constant('table', tensorFrom('float32', scores, [5, 5])),
      g.input('ids', 'int64', ['n', length]),
    ]),
  );
}

test.each([4, 'time'])('each model follows its own tokens, beyond a window of length %s', async (length) => {
  const data = dataset({ ids: tensorFrom('int64', [3, 1, 4, 1, 0, 0, 0, 0], [2, 4]) });
  const write = (step: number, prompt: number[] | null, temperature: number) =>
    generate({ model: counter(1, length), runtime }, modelBytes(counter(step, length).proto), data, {
      prompt,
      count: 6,
      temperature,
      seed: 1,
    });
  expect(await write(2, [0], 0)).toEqual({ prompt: [0], float: [1, 2, 3, 4, 0, 1], quantized: [2, 4, 1, 3, 0, 2] });
  const sampled = await write(1, null, 5);
  expect(sampled.prompt).toEqual([3, 1, 4, 1]);
  expect(sampled.quantized).toEqual(sampled.float);
  expect(sampled.float).not.toEqual([2, 3, 4, 0, 1, 2]);
});

test('changed answers are counted against the labels', async () => {
  const scaling = (factors: number[]) =>
    buildModel((g) =>
      g.node('Mul', [g.input('x', 'float32', ['n', 2]), g.constant('f', tensorFrom('float32', factors, [2]))]),
    );
  const data = dataset({ x: tensorFrom('float32', [9, 1, 3, 2, 5, 4, 1, 2, 7, 6], [5, 2]) });
  data.batches[0].labels = Int32Array.of(0, 0, 1, 1, 0);
  const found = await findChanges({ model: scaling([1, 1]), runtime }, modelBytes(scaling([1, 2]).proto), data);
  expect(found).toMatchObject({ classifies: true, samples: 5, changed: 3, broken: 2, mended: 1 });
  expect(found.listed.map(({ index }) => index)).toEqual([4, 2, 1]);
});

test('a rotated layer’s error is taken against its rotated weights', async () => {
  const project = PROJECTS.mlp(await openCpuBackend());
  const { weights, codes, error } = await layerPicture(project, parseRecipe({ method: 'rtn', hadamard: 16 }), 'a.up');
  expect(codes!.histogram).toMatchObject({ low: -7.5, high: 7.5 });
  for (const { histogram } of [weights, codes!, error]) expect(histogram.counts.reduce((a, b) => a + b)).toBe(64 * 64);
  // Half a step of the coarsest channel, whose largest weight has the code 7.
  expect(error.map.peak).toBeLessThanOrEqual(weights.map.peak / 14 + 1e-6);
  expect(error.map.peak).toBeGreaterThan(weights.map.peak / 28);
});

test('a decoder with a cache runs each token once, and writes what it writes without one', async () => {
  const model = await importWeights(randomFolder(TINY_LLAMA));
  const { project, file, write } = await measured(model, { input_ids: tabulate('int64', [1, 16], (i) => i) }, {});
  const lengths = [];
  const open = async (bytes, options) => {
    const session = await runtime.open(bytes, options);
    return {
      ...session,
      runOnDevice: (inputs) => (lengths.push(inputs.input_ids.dims[1]), session.runOnDevice(inputs)),
    };
  };
  const { calibration } = project.parts;
  const writing = { prompt: [3, 1, 4], count: 8, temperature: 1, seed: 1 };
  const cached = await generate({ model, runtime: { ...runtime, open } }, inMemory(file), calibration, writing);
  expect(lengths).toEqual([3, 3, ...Array(14).fill(1)]);

  const plain = modelFromProto(withoutCache(model, model.proto), 'plain.onnx', 0);
  const [{ bytes }] = (await write('qdq', { keyValueCache: false })).files;
  const ids = dataset({ input_ids: calibration.batches[0].inputs.input_ids });
  expect(await generate({ model: plain, runtime }, inMemory(bytes), ids, writing)).toEqual(cached);
  expect((await generate(project.parts, inMemory(file), calibration, { ...writing, count: 30 })).float).toHaveLength(
    30,
  );
});
