import { describe, expect, it } from 'vitest';
import { writeNpz } from '../base/numpy';
import { loadDataset } from '../data/dataset';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { int64Vector, tensorFrom } from '../onnx/tensors';
import { runtime } from '../runtime/testing/runtime';
import { Evaluator } from './evaluate';

function modelOf(type, body) {
  const g = new GraphBuilder();
  g.output(body(g, g.input('x', type, null)));
  return {
    name: 'm.onnx',
    proto: makeModel(g.build()),
    layers: [],
    outputs: [],
    inputs: [{ name: 'x', type, dims: [1, null] }],
  };
}
const scaled = (a, b) =>
  modelOf('float32', (g, x) => g.node('Mul', [x, g.constant('w', tensorFrom('float32', [a, b], [2]))]));
const lookUp = (g, x, probabilities) =>
  g.node('Gather', [
    g.constant(
      'table',
      tensorFrom(
        'float32',
        probabilities.map((p) => Math.log(p) + 100),
        [2, 2],
      ),
    ),
    x,
  ]);
const bigram = (probabilities) => modelOf('int64', (g, x) => lookUp(g, x, probabilities));
const protoOf = (model) => model.proto;
const evaluator = async (model, arrays) =>
  new Evaluator(model, await loadDataset({ name: 'd.npz', blob: new Blob([await writeNpz(arrays)]) }, model), {
    runtime,
  });

const x = tensorFrom('float32', [2, 1, 1, 2, 3, 2, 1, 5], [4, 2]);
const labels = int64Vector([0, 1, 0, 0]);
const ids = tensorFrom('int64', [0, 0, 1, 1, 1, 0], [2, 3]);

describe('Evaluator', () => {
  it('gives a language model the perplexity of S − 1 predictions a window', async () => {
    const e = await evaluator(bigram([0.9, 0.1, 0.25, 0.75]), { x: ids });
    expect(await e.measure(protoOf(bigram([0.5, 0.5, 0.5, 0.5])), {})).toMatchObject({
      name: 'perplexity',
      float: expect.closeTo((0.9 * 0.1 * 0.75 * 0.25) ** -0.25, 3),
      quantized: expect.closeTo(2, 4),
    });
  });

  it('does not take an encoder for a language model', async () => {
    const encoder = modelOf('int64', (g, x) =>
      g.node('CumSum', [lookUp(g, x, [0.9, 0.1, 0.25, 0.75]), g.constant('axis', tensorFrom('int64', [1], []))], {
        reverse: 1,
      }),
    );
    expect(await (await evaluator(encoder, { x: ids })).baseline({})).toEqual({ name: 'sqnr', float: null });
  });

  it('gives top-1 with labels, and refuses a class that the model lacks', async () => {
    const e = await evaluator(scaled(1, 1), { x, labels });
    expect(await e.measure(protoOf(scaled(1, 9)), {})).toMatchObject({ name: 'top1', float: 0.75, quantized: 0.25 });
    const wrong = await evaluator(scaled(1, 1), { x, labels: int64Vector([0, 1, 2, 0]) });
    await expect(wrong.baseline({})).rejects.toThrow('d.npz: "labels" holds 2');
  });

  it('gives SQNR otherwise, finite when the output is exact', async () => {
    const e = await evaluator(scaled(1, 1), { x });
    expect((await e.measure(protoOf(scaled(1.1, 0.9)), {})).quantized).toBeCloseTo(20, 3);
    expect((await e.measure(protoOf(scaled(1, 1)), {})).quantized).toBeCloseTo(144.5, 1);
  });

  it.each([{ x }, { x, labels }])('names an output that is not finite (%#)', async (arrays) => {
    const e = await evaluator(scaled(1, 1), arrays);
    await expect(e.measure(protoOf(scaled(1, NaN)), {})).rejects.toThrow(
      "the quantized model's output on d.npz holds NaN",
    );
  });

  it('keeps a finished float run, and nothing of a cancelled one', async () => {
    const e = await evaluator(scaled(1, 1), { x });
    const stop = new AbortController();
    await expect(e.baseline({ signal: stop.signal, onProgress: () => stop.abort() })).rejects.toThrow(/abort/);
    const seen = [];
    const job = { onProgress: ({ detail }) => seen.push(detail) };
    for (let run = 0; run < 2; run++) expect((await e.measure(protoOf(scaled(2, 2)), job)).quantized).toBeCloseTo(0);
    expect(seen).toEqual([...Array(4).fill('float model'), ...Array(8).fill('quantized model')]);
  });
});
