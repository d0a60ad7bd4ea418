import { create } from '@bufbuild/protobuf';
import { blamed, InputError } from '../base/errors';
import { GraphBuilder, makeValueInfo } from '../onnx/builder';
import { graphOf, withFields } from '../onnx/codec';
import { GraphProtoSchema, type NodeProto } from '../onnx/generated/onnx_pb';
import { namesIn, nameSource } from '../onnx/graph';
import { makeNode } from '../onnx/nodes';
import { withElementType } from '../onnx/rewrites/widen';
import { DataType, tensorFrom } from '../onnx/tensors';
import { encodeModel } from '../onnx/write';
import type { Runtime, Session, Value, Values } from '../runtime/runtime';
import { inputSlots } from './layers';
import { isSeedable, addSeededDraws } from './randomness';
import { planStages, type StagePlan } from './stage-plan';
import type { Layer, Model } from './types';
import { nodeOf } from './weight-store';

/** What one layer runs on, or what something else has made of it. */
export type Feed =
  /** The weight has the shape `layer.weightDims`. The correction is [C], and is added to the output. */
  | { input: Value; weight: Value; correction?: Value }
  /** The product alone, in the output's shape, of a MatMul or a Gemm. */
  | { product: Value; correction?: Value }
  /** The finished output, bias included. */
  | { output: Value };

export interface Stage {
  /** All the layers that read this stage's tensor. The last stage has none, and yields the model's outputs. */
  layers: Layer[];
  /**
   * Runs the previous stage's layers on `feeds`, then the graph up to this stage's tensor. The result holds that
   * tensor and what later stages need: new values, and values of `live`. The first stage takes the model's inputs and
   * no feeds. Random operators draw by `seed`.
   */
  advance(live: Values, feeds: Feed[], seed?: number): Promise<Values>;
  /** Frees the stage's session. A later `advance` opens it again. */
  release(): Promise<void>;
}

const FEED_PARTS = ['input', 'weight', 'correction', 'product', 'output'] as const;
type FeedNames = Partial<Record<(typeof FEED_PARTS)[number], string>>;

function addFedLayer(
  builder: GraphBuilder,
  node: NodeProto,
  { input, weight, correction, product, output }: FeedNames,
): void {
  const sum = (terms: (string | undefined)[]): string =>
    terms
      .filter((term): term is string => Boolean(term))
      .reduce((a, b) => builder.node('Add', [a, b], {}, `${node.name}_sum`));
  const yields = (value: string): void => builder.add(makeNode('Identity', [value], node.output));
  if (input === undefined || weight === undefined) return yields(output ?? sum([product, node.input[2], correction]));
  const slots = inputSlots(node.opType);
  const operands = node.input.with(slots.activation, input).with(slots.weight, weight);
  if (correction && node.opType === 'MatMul')
    return yields(sum([builder.node('MatMul', operands, {}, node.name), correction]));
  if (correction) operands[2] = sum([operands[2], correction]);
  builder.add(withFields(node, { input: operands }));
}

/** Files seldom declare their inner values, so the inputs' types and ranks come from real tensors. */
function stageModel(model: Model, plan: StagePlan, feedNames: FeedNames[], inputs: Values, seed: string): Uint8Array {
  const declared = new Map(graphOf(model.proto).input.map(({ name, type }) => [name, type?.tensorType?.elemType]));
  const input = Object.entries(inputs).map(([name, { type, dims }]) => {
    const info = makeValueInfo(
      name,
      type,
      dims.map(() => null),
    );
    return declared.get(name) === DataType.FLOAT16 ? withElementType(info, DataType.FLOAT16) : info;
  });
  const output = plan.writes.map((name) => makeValueInfo(name, null));
  const fed = plan.fed.map((layer) => nodeOf(model, layer));
  // With the fed nodes in its base, the builder keeps clear of their names.
  const [node, initializer] = [[...plan.nodes, ...fed], plan.initializers];
  const builder = new GraphBuilder(create(GraphProtoSchema, { name: 'stage', node, initializer, input, output }));
  for (const [i, original] of fed.entries()) {
    builder.replace(original);
    addFedLayer(builder, original, feedNames[i]);
  }
  const draws = graphOf(model.proto).node.filter(isSeedable);
  for (const random of plan.nodes.filter(isSeedable)) addSeededDraws(builder, random, seed, draws.indexOf(random));
  return encodeModel(withFields(model.proto, { graph: builder.build() }));
}

function pick(model: Model, live: Values, names: string[]): Values {
  const missing = names.find((name) => !Object.hasOwn(live, name));
  if (missing !== undefined) throw new InputError(`${model.name}: there is no data for "${missing}"`);
  return Object.fromEntries(names.map((name) => [name, live[name]]));
}

function makeStage(model: Model, runtime: Runtime, plan: StagePlan, uniqueName: (hint: string) => string): Stage {
  const names = plan.fed.map(({ name }) => new Map(FEED_PARTS.map((part) => [part, uniqueName(`${name}_${part}`)])));
  // A session for each kind of feed, and for each rank: a Squeeze may meet a batch of one.
  const sessions = new Map<string, Promise<Session>>();

  const seedName = uniqueName('seed');
  const draws = plan.nodes.some(isSeedable);

  async function advance(live: Values, feeds: Feed[], seed = 0): Promise<Values> {
    if (feeds.length !== plan.fed.length) throw new Error(`Expected ${plan.fed.length} feeds, got ${feeds.length}`);
    const carried = pick(model, live, plan.carries);
    if (plan.writes.length === 0) return carried;
    const inputs = pick(model, live, plan.reads);
    if (draws) inputs[seedName] = tensorFrom('int64', [seed], []);
    const feedNames = feeds.map((feed: Partial<Record<keyof FeedNames, Value>>, i) => {
      const given: FeedNames = {};
      for (const [part, name] of names[i]) if (feed[part]) inputs[(given[part] = name)] = feed[part];
      return given;
    });
    const signature = Object.entries(inputs)
      .map(([name, { type, dims }]) => `${name}/${type}/${dims.length}`)
      .join();
    const session = sessions.get(signature) ?? runtime.open(stageModel(model, plan, feedNames, inputs, seedName));
    sessions.set(signature, session);
    try {
      return { ...carried, ...(await (await session).runOnDevice(inputs)) };
    } catch (error) {
      throw blamed(model.name, error);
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
export function cutStages(model: Model, runtime: Runtime, cuts = model.layers, outputs?: string[]): Stage[] {
  const uniqueName = nameSource(namesIn(graphOf(model.proto)));
  return planStages(model, cuts, outputs).map((plan) => makeStage(model, runtime, plan, uniqueName));
}
