import { create } from '@bufbuild/protobuf';
import { InputError } from '../base/errors';
import { floatTensor, type FloatTensor, type Tensor, type Tensors } from '../base/tensor';
import { GraphBuilder, makeValueInfo } from '../onnx/builder';
import { encodeModel, graphOf, withFields } from '../onnx/codec';
import { GraphProtoSchema } from '../onnx/generated/onnx_pb';
import { namesIn, nameSource } from '../onnx/graph';
import { makeNode } from '../onnx/nodes';
import type { Runtime, Session } from '../runtime/runtime';
import { inputSlots } from './layers';
import { planStages, type StagePlan } from './stage-plan';
import type { Layer, Model } from './types';
import { nodeOf } from './weights';

/** What one layer runs on. */
export interface LayerFeed {
  input: Tensor;
  /** In the shape `layer.weightDims`. */
  weight: FloatTensor;
  /** [C], added to the output. A Gather ignores it. */
  biasCorrection: Float32Array;
}

/** Or the layer's finished output, bias included, when something else has computed it. */
export type Feed = LayerFeed | { output: FloatTensor };

export interface Stage {
  /** All the layers that read this stage's tensor. The last stage has none, and yields the model's outputs. */
  layers: Layer[];
  /**
   * Runs the previous stage's layers on `feeds`, then the graph up to this stage's tensor. The result holds that
   * tensor and what later stages need. The first stage takes the model's inputs and no feeds.
   */
  advance(live: Tensors, feeds: Feed[]): Promise<Tensors>;
  /** Frees the stage's session. A later `advance` opens it again. */
  release(): Promise<void>;
}

type FeedNames = Record<keyof LayerFeed | 'output', string>;

function addFedLayer(builder: GraphBuilder, model: Model, layer: Layer, names: FeedNames): void {
  const node = nodeOf(model, layer);
  const slots = inputSlots(layer.op);
  const input = [...node.input];
  input[slots.activation] = names.input;
  input[slots.weight] = names.weight;
  if (layer.op === 'MatMul') {
    const product = builder.uniqueName(`${names.weight}_product`);
    builder.add(makeNode('MatMul', input, [product], {}, node.name));
    builder.add(makeNode('Add', [product, names.biasCorrection], node.output));
    return;
  }
  if (layer.op !== 'Gather') {
    const { biasCorrection } = names;
    input[2] = input[2] ? builder.node('Add', [input[2], biasCorrection], {}, `${biasCorrection}_sum`) : biasCorrection;
  }
  builder.add(withFields(node, { input }));
}

/** Files seldom declare their inner values, so the inputs' types and ranks come from real tensors. */
function stageModel(model: Model, plan: StagePlan, feedNames: FeedNames[], inputs: Tensors): Uint8Array {
  const builder = new GraphBuilder(
    create(GraphProtoSchema, {
      name: 'stage',
      node: plan.nodes,
      initializer: plan.initializers,
      input: Object.entries(inputs).map(([name, { type, dims }]) =>
        makeValueInfo(
          name,
          type,
          dims.map(() => null),
        ),
      ),
      output: plan.writes.map((name) => makeValueInfo(name, null)),
    }),
  );
  plan.fed.forEach((layer, i) => {
    const { output } = feedNames[i];
    if (Object.hasOwn(inputs, output)) builder.add(makeNode('Identity', [output], nodeOf(model, layer).output));
    else addFedLayer(builder, model, layer, feedNames[i]);
  });
  return encodeModel(withFields(model.proto, { graph: builder.build() }));
}

function pick(model: Model, live: Tensors, names: string[]): Tensors {
  const missing = names.find((name) => !Object.hasOwn(live, name));
  if (missing !== undefined) throw new InputError(`${model.name}: there is no data for "${missing}"`);
  return Object.fromEntries(names.map((name) => [name, live[name]]));
}

function makeStage(model: Model, runtime: Runtime, plan: StagePlan, uniqueName: (hint: string) => string): Stage {
  const feedNames = plan.fed.map(({ name }) => ({
    input: uniqueName(`${name}_input`),
    weight: uniqueName(`${name}_weight`),
    biasCorrection: uniqueName(`${name}_correction`),
    output: uniqueName(`${name}_output`),
  }));
  // One session, unless a rank changes between batches, as when a Squeeze meets a batch of one.
  const sessions = new Map<string, Promise<Session>>();

  async function advance(live: Tensors, feeds: Feed[]): Promise<Tensors> {
    if (feeds.length !== plan.fed.length) throw new Error(`Expected ${plan.fed.length} feeds, got ${feeds.length}`);
    const carried = pick(model, live, plan.carries);
    if (plan.writes.length === 0) return carried;
    const inputs = pick(model, live, plan.reads);
    feeds.forEach((feed, i) => {
      if ('output' in feed) {
        inputs[feedNames[i].output] = feed.output;
        return;
      }
      const { input, weight, biasCorrection } = feed;
      inputs[feedNames[i].input] = input;
      inputs[feedNames[i].weight] = weight;
      if (plan.fed[i].op === 'Gather') return;
      inputs[feedNames[i].biasCorrection] = floatTensor(biasCorrection, [biasCorrection.length]);
    });
    const signature = Object.entries(inputs)
      .map(([name, { type, dims }]) => `${name}/${type}/${dims.length}`)
      .join();
    const session = sessions.get(signature) ?? runtime.open(stageModel(model, plan, feedNames, inputs));
    sessions.set(signature, session);
    try {
      return { ...carried, ...(await (await session).run(inputs)) };
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${model.name}: ${error.message}`, { cause: error }) : error;
    }
  }

  async function release(): Promise<void> {
    const opening = [...sessions.values()];
    sessions.clear();
    for (const result of await Promise.allSettled(opening)) {
      if (result.status === 'fulfilled') await result.value.release();
    }
  }

  return { layers: plan.layers, advance, release };
}

/** Cuts the graph in front of every layer, so that calibration runs each node once however deep the model is. */
export function cutStages(model: Model, runtime: Runtime): Stage[] {
  const uniqueName = nameSource(namesIn(graphOf(model.proto)));
  return planStages(model).map((plan) => makeStage(model, runtime, plan, uniqueName));
}
