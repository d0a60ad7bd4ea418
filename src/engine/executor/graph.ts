import { inputSlots } from '../../model/layers';
import { scoredOutputs } from '../../model/scored-outputs';
import { cutStages, type Stage } from '../../model/stages';
import type { Model } from '../../model/types';
import { isLarge } from '../../model/weight-store';
import { graphOf, withFields } from '../../onnx/codec';
import type { ModelProto } from '../../onnx/generated/onnx_pb';
import { flattenBranches, plainBranch } from '../../onnx/rewrites/branches';
import type { Machine } from './feeders';

/** A model, cut into stages, with what runs them. */
export interface StagedGraph extends Machine {
  model: Model;
  stages: Stage[];
  /** Whether its sessions stay open between executions, until `releaseGraph`. */
  keepsSessions: boolean;
}

/** Cut in front of every layer. WebAssembly's sessions are slow to open and have no threads, so a small model's stay. */
export function stagedGraph(model: Model, { runtime, backend }: Machine): StagedGraph {
  const keepsSessions = !isLarge(model) && runtime.kind !== 'native';
  return {
    model,
    runtime,
    backend,
    stages: cutStages(model, runtime, model.layers, scoredOutputs(model).names),
    keepsSessions,
  };
}

/** For a caller that wants only `outputs`: one stage, unless the model is `large`. */
export function outputGraph(
  model: Model,
  { runtime, backend }: Machine,
  { large = isLarge(model), outputs = scoredOutputs(model).names } = {},
): StagedGraph {
  return {
    model,
    runtime,
    backend,
    stages: cutStages(model, runtime, large ? model.layers : [], outputs),
    keepsSessions: !large,
  };
}

export async function releaseGraph({ stages }: StagedGraph): Promise<void> {
  for (const stage of stages) await stage.release();
}

export async function withGraph<T>(graph: StagedGraph, work: (graph: StagedGraph) => Promise<T>): Promise<T> {
  try {
    return await work(graph);
  } finally {
    await releaseGraph(graph);
  }
}

/** A file that was written from `source`, as a model with the same layers. Their nodes keep their names in an export. */
export function writtenModel(source: Model, file: ModelProto): Model {
  const flat = source.merged && flattenBranches(graphOf(file));
  const proto = flat ? withFields(file, { graph: plainBranch(flat.graph, flat.branches) }) : file;
  const nodes = graphOf(proto).node;
  const places = new Map(nodes.map(({ name }, index) => [name, index]));
  const layers = source.layers.flatMap((layer) => {
    const nodeIndex = places.get(layer.name) ?? -1;
    const node = nodes[nodeIndex];
    return node?.opType === layer.op
      ? [{ ...layer, nodeIndex, input: node.input[inputSlots(layer.op).activation] }]
      : [];
  });
  return { ...source, proto, layers };
}
