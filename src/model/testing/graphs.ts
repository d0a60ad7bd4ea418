import { gaussianArray, seededRandom } from '../../base/random';
import { floatTensor, sizeOf, type FloatTensor, type Tensor, type Tensors } from '../../base/tensor';
import { GraphBuilder } from '../../onnx/builder';
import { makeModel } from '../../onnx/codec';
import type { ModelProto } from '../../onnx/generated/onnx_pb';
import { encodeModel } from '../../onnx/write';
import type { SessionOptions } from '../../runtime/runtime';
import { runtime, wasmRuntime } from '../../runtime/testing/runtime';
import { modelFromProto } from '../from-proto';
import { cutStages, type Feed } from '../stages';
import type { Layer, Model } from '../types';
import { nativeWeights, readWeights } from '../weights';

export function randomTensor(dims: number[], seed = 1): FloatTensor {
  return floatTensor(gaussianArray(sizeOf(dims), seededRandom(seed)), dims);
}

/** Adds the nodes of a test graph and returns its outputs. `random` adds a Gaussian initializer. */
export type Body = (g: GraphBuilder, random: (...dims: number[]) => string) => string | string[];

export function buildProto(body: Body, opset?: number): ModelProto {
  const g = new GraphBuilder();
  let seed = 100;
  const outputs = body(g, (...dims) => g.constant('w', randomTensor(dims, seed++)));
  for (const name of [outputs].flat()) g.output(name);
  return makeModel(g.build(), opset);
}

export function buildModel(body: Body, opset?: number): Model {
  return modelFromProto(buildProto(body, opset), 'test.onnx', 0);
}

export async function runOnce(model: ModelProto | Uint8Array, inputs: Tensors, options?: SessionOptions) {
  const bytes = model instanceof Uint8Array ? model : encodeModel(model);
  const session = await (options?.optimize ? wasmRuntime : runtime).open(bytes, options);
  try {
    return await session.run(inputs);
  } finally {
    await session.release();
  }
}

export function floatFeed(model: Model, layer: Layer, input: Tensor): Feed {
  const weight = nativeWeights(layer, readWeights(model, layer, 'channels-first'), 'channels-first');
  return { input, weight: floatTensor(weight, layer.weightDims) };
}

/** The live set after each stage. The last one holds the model's outputs. */
export async function runStages(model: Model, inputs: Tensors, feed = floatFeed): Promise<Tensors[]> {
  const history: Tensors[] = [];
  let feeds: Feed[] = [];
  for (const stage of cutStages(model, runtime)) {
    const live = (await stage.advance(history.at(-1) ?? inputs, feeds)) as Tensors;
    feeds = stage.layers.map((layer) => feed(model, layer, live[layer.input]));
    history.push(live);
    await stage.release();
  }
  return history;
}

/** The largest difference over all outputs, relative to each one's largest magnitude. Shapes must agree. */
export function difference(actual: Tensors, expected: Tensors): number {
  const shapes = (tensors: Tensors) =>
    Object.entries(tensors)
      .map(([name, t]) => `${name}[${t.dims}]`)
      .sort()
      .join();
  if (shapes(actual) !== shapes(expected)) throw new Error(`Got ${shapes(actual)}, expected ${shapes(expected)}`);
  const errors = Object.entries(expected).map(([name, { data }]) => {
    let [error, peak] = [0, 1e-30];
    for (let i = 0; i < data.length; i++) {
      error = Math.max(error, Math.abs(Number(actual[name].data[i]) - Number(data[i])));
      peak = Math.max(peak, Math.abs(Number(data[i])));
    }
    return error / peak;
  });
  return Math.max(...errors);
}
