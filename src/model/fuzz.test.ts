import { expect, test } from 'vitest';
import { sizeOf } from '../base/tensor';
import { fuzz, mutateBytes, pick } from '../base/testing/mutate';
import { loadModel } from '../io/load-model';
import { encodeModel } from '../onnx/write';
import { runtime } from '../runtime/testing/runtime';
import { biasFinder } from './bias';
import { foldBatchNorm } from './fold-batch-norm';
import { cutStages } from './stages';
import { damagedModel } from './testing/damage';
import { buildProto } from './testing/graphs';
import { makeExternal, ODDITIES } from './testing/oddities';
import { readWeights } from './weights';

const file = (name, bytes) => ({ name, blob: new Blob([bytes]) });

/** Loads a model, and does what a run does with it before ONNX Runtime has its say. */
async function open(...files) {
  const model = foldBatchNorm(await loadModel(files));
  cutStages(model, runtime);
  encodeModel(model.proto);
  for (const layer of model.layers) {
    biasFinder(model)(layer);
    const { name, inputs, outputs, weightDims, conv } = layer;
    const sizes = [inputs, outputs, ...weightDims, ...(conv ? [...conv.strides, ...conv.dilations] : [])];
    expect(
      sizes.filter((size) => !Number.isSafeInteger(size) || size < 1),
      name,
    ).toEqual([]);
    expect(readWeights(model, layer, 'channels-last').filter(Number.isFinite).length, name).toBe(sizeOf(weightDims));
  }
}

test('the seeds load', async () => {
  for (const proto of ODDITIES) await open(file('m.onnx', encodeModel(proto)));
});

test('damaged ONNX files', () =>
  fuzz({
    cases: 400,
    names: /^m\.onnx: /,
    read: (random) => open(file('m.onnx', damagedModel(pick(ODDITIES, random), random))),
  }));

test('damaged external data', () => {
  const proto = buildProto((g, w) => g.node('Gemm', [g.input('x', 'float32', ['n', 2]), w(2, 2), w(2)]));
  const [weight, bias] = proto.graph.initializer;
  const data = Buffer.concat([
    makeExternal(weight, { location: 'data/w.bin', offset: '0', length: '16' }),
    makeExternal(bias, { location: 'data/w.bin', offset: '16' }),
  ]);
  return fuzz({
    cases: 200,
    names: /^(m\.onnx|data\/w\.bin): /,
    read: (random) =>
      random() < 0.85
        ? open(file('m.onnx', damagedModel(proto, random)), file('data/w.bin', data))
        : open(file('m.onnx', encodeModel(proto)), file('data/w.bin', mutateBytes(data, random))),
  });
});
