import { groupBy } from '../base/collections';
import { graphOf } from '../onnx/codec';
import type { NodeProto, TensorProto } from '../onnx/generated/onnx_pb';
import { producersOf, readsOf, variablesOf } from '../onnx/graph';
import type { Layer, Model } from './types';
import { nodeOf } from './weight-store';

/** What one stage computes. Names are the whole graph's. */
export interface StagePlan {
  /** The layers that read this stage's tensor. */
  layers: Layer[];
  /** The previous stage's layers, which run first, on their feeds. */
  fed: Layer[];
  /** The other nodes, in any order, and the initializers that they or the fed layers' biases need. */
  nodes: NodeProto[];
  initializers: TensorProto[];
  /** The live tensors that `nodes` read. */
  reads: string[];
  /** The live set afterwards: tensors that the stage computes, and tensors that pass through. */
  writes: string[];
  carries: string[];
}

/** Only tensors can leave a session, so each stage that needs a sequence or an optional builds it again. */
const MAKES_CONTAINER = /^(SplitToSequence|Sequence(Construct|Empty|Erase|Insert|Map)|Optional)$/;

/** `cuts` are the layers to cut in front of. Any others stay inside a stage, with their weights. The last stage gives `outputs`. */
export function planStages(model: Model, cuts = model.layers, outputs?: string[]): StagePlan[] {
  const graph = graphOf(model.proto);
  const producers = producersOf(graph);
  const variables = variablesOf(graph);
  const stored = new Map(graph.initializer.map((tensor) => [tensor.name, tensor]));
  // The stage that computes each variable; -1 for the model's inputs. Constants never enter, so they are never live.
  const born = new Map(graph.input.map(({ name }) => [name, -1]));
  // In the order of their first members, which no dependency can contradict.
  const groups = [...groupBy(cuts, ({ input }) => input), []];

  const drafts = groups.map((layers, index) => {
    const fed = groups[index - 1] ?? [];
    const fedNodes = fed.map((layer) => nodeOf(model, layer));
    fedNodes.forEach((node) => born.set(node.output[0], index));
    const targets = layers.length > 0 ? [layers[0].input] : (outputs ?? graph.output.map(({ name }) => name));
    const nodes = new Set<NodeProto>();
    // A set's iterator also visits what is added on the way.
    const needed = new Set([...targets, ...fedNodes.flatMap((node) => node.input.slice(2))]);
    for (const name of needed) {
      const node = born.has(name) ? undefined : producers.get(name);
      if (!node) continue;
      nodes.add(node);
      readsOf(node).forEach((read) => needed.add(read));
    }
    const reads = [...new Set([...nodes].flatMap(readsOf))].filter((name) => (born.get(name) ?? index) < index);
    for (const node of [...nodes].filter(({ opType }) => !MAKES_CONTAINER.test(opType))) {
      node.output.filter((name) => variables.has(name)).forEach((name) => born.set(name, index));
    }
    const initializers = [...needed].flatMap((name) => stored.get(name) ?? []);
    return { layers, fed, nodes: [...nodes], initializers, reads, targets };
  });

  const plans: StagePlan[] = [];
  let later: string[] = [];
  for (let index = drafts.length - 1; index >= 0; index--) {
    const { targets, ...draft } = drafts[index];
    const live = [...new Set([...targets, ...later])];
    const writes = live.filter((name) => (born.get(name) ?? index) === index);
    const carries = live.filter((name) => (born.get(name) ?? index) !== index);
    plans.unshift({ ...draft, writes, carries });
    later = [...carries, ...draft.reads];
  }
  return plans;
}
