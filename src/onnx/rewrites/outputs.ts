import { makeValueInfo } from '../builder';
import { withFields } from '../codec';
import type { GraphProto, ValueInfoProto } from '../generated/onnx_pb';
import { pruneGraph } from '../graph';
import { makeNode, operatorOf } from '../nodes';
import { tensorTypeOf } from '../tensors';

function holdsNumbers({ type }: ValueInfoProto): boolean {
  return tensorTypeOf(type?.tensorType?.elemType ?? 0) !== null;
}

/**
 * Only tensors of numbers can be measured. A ZipMap gives way to the scores that it labels, and other outputs are left
 * out unless there would be none. `notes` tells what changed.
 */
export function keepTensorOutputs(graph: GraphProto): { graph: GraphProto; notes: string[] } {
  const others = new Set(graph.output.filter((value) => !holdsNumbers(value)).map(({ name }) => name));
  const zipMaps = graph.node.filter((node) => operatorOf(node) === 'ai.onnx.ml.ZipMap' && others.has(node.output[0]));
  const scores = new Set(zipMaps.map(({ output }) => output[0]));
  const output = graph.output
    .map((value) => (scores.has(value.name) ? makeValueInfo(value.name, 'float32') : value))
    .filter(holdsNumbers);
  if (others.size === 0 || output.length === 0) return { graph, notes: [] };
  const node = graph.node.map((old) =>
    zipMaps.includes(old) ? makeNode('Identity', old.input, old.output, {}, old.name) : old,
  );
  const notes = [...others].map((name) =>
    scores.has(name)
      ? `The output "${name}" is a tensor of scores in the export, without its ZipMap.`
      : `The output "${name}" is not a tensor of numbers, so the export leaves it out.`,
  );
  return { graph: pruneGraph(withFields(graph, { node, output })), notes };
}
