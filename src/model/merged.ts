import { memo } from '../base/collections';
import type { GraphProto, NodeProto } from '../onnx/generated/onnx_pb';
import { producersOf, originOf } from '../onnx/graph';
import type { Branches } from '../onnx/rewrites/branches';
import { inputSlots, findLayers } from './layers';
import type { Layer, MergedDecoder, SkippedLayer } from './types';

/** Pairs the layers of the branch with a cache with those that read the same weight in the branch without one. */
export function mergedDecoder(
  graph: GraphProto,
  branches: Branches,
  plain: GraphProto,
  layers: Layer[],
): { merged: MergedDecoder; skipped: SkippedLayer[] } {
  const producers = producersOf(graph);
  const keyOf = ({ op, weightDims, transposedWeight }: Layer, node: NodeProto): string => {
    const steps: string[] = [];
    const stored = originOf(
      node.input[inputSlots(op).weight],
      producers,
      ({ opType }) => opType !== 'Constant' && steps.push(opType) > 0,
    );
    return JSON.stringify([op, weightDims, transposedWeight, stored, steps]);
  };
  const waiting = new Map<string, Layer[]>();
  for (const layer of layers) memo(waiting, keyOf(layer, plain.node[layer.nodeIndex]), () => []).push(layer);

  const inPlain = new Set(plain.node);
  const twins: MergedDecoder['twins'] = new Map();
  const skipped: SkippedLayer[] = [];
  for (const twin of findLayers(graph).layers.filter(({ nodeIndex }) => !inPlain.has(graph.node[nodeIndex]))) {
    const layer = waiting.get(keyOf(twin, graph.node[twin.nodeIndex]))?.shift();
    if (layer) twins.set(layer.name, twin);
    else if (twin.op !== 'Gather')
      skipped.push({
        name: twin.name,
        op: twin.op,
        reason: 'it runs only with a cache, and shares its weight with no layer that calibration runs',
      });
  }
  return { merged: { graph, branches, twins }, skipped };
}
