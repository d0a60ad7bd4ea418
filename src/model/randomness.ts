// Random operators, as functions of a seed: then the float and the quantized model can see the same draws.

import { seededRandom, gaussian } from '../base/random';
import { floatTensor } from '../base/tensor';
import { listed } from '../base/wording';
import type { GraphBuilder } from '../onnx/builder';
import type { NodeProto, GraphProto } from '../onnx/generated/onnx_pb';
import { allGraphs, isRandom } from '../onnx/graph';
import { operatorOf, floatAttribute, intsAttribute, intAttribute, makeNode, type Attributes } from '../onnx/nodes';
import { tensorFrom, int64Vector, DataType } from '../onnx/tensors';

/** A prime, so that every stride visits the whole table of draws. */
const DRAWS = 65537;
const SEEDABLE = /^(Random(Normal|Uniform)(Like)?|Bernoulli)$/;

export function isSeedable(node: NodeProto): boolean {
  return SEEDABLE.test(operatorOf(node));
}

/** Replaces `node` with lookups in a table of draws. `seed` is an int64 scalar, and `salt` tells nodes apart. */
export function addSeededDraws(builder: GraphBuilder, node: NodeProto, seed: string, salt: number): void {
  const op = (type: string, inputs: string[], attributes: Attributes = {}): string =>
    builder.node(type, inputs, attributes, `${node.name}_draws`);
  const int = (value: number): string => builder.constant(`${node.name}_int`, tensorFrom('int64', [value], []));
  const random = seededRandom(salt);
  const [mean, scale] = [floatAttribute(node, 'mean', 0), floatAttribute(node, 'scale', 1)];
  const [low, high] = [floatAttribute(node, 'low', 0), floatAttribute(node, 'high', 1)];
  const draw = (): number =>
    node.opType.includes('Normal') ? mean + scale * gaussian(random) : low + (high - low) * random();
  const table = builder.constant(
    `${node.name}_table`,
    floatTensor(Float32Array.from({ length: DRAWS }, draw), [DRAWS]),
  );

  const [like] = node.input;
  const shape = like
    ? op('Shape', [like])
    : builder.constant(`${node.name}_shape`, int64Vector(intsAttribute(node, 'shape')));
  const places = op('Range', [int(0), op('ReduceProd', [shape], { keepdims: 0 }), int(1)]);
  const stride = op('Add', [op('Mod', [op('Mul', [seed, int(40503)]), int(DRAWS - 1)]), int(1)]);
  const picks = op('Mod', [op('Add', [op('Mul', [places, stride]), op('Mul', [seed, int(7919)])]), int(DRAWS)]);
  let values = op('Reshape', [op('Gather', [table, picks]), shape], { allowzero: 1 });
  if (node.opType === 'Bernoulli') values = op('Less', [values, op('Cast', [like], { to: DataType.FLOAT })]);
  const to = intAttribute(node, 'dtype', like ? 0 : DataType.FLOAT);
  builder.replace(
    node,
    to ? makeNode('Cast', [values], node.output, { to }) : makeNode('CastLike', [values, like], node.output),
  );
}

export function randomnessNotes(graph: GraphProto): string[] {
  const named = (nodes: NodeProto[]): string =>
    listed(
      nodes.map(({ name, opType }) => `${opType} ${JSON.stringify(name)}`),
      3,
    );
  const shared = graph.node.filter(isSeedable);
  const own = allGraphs(graph).flatMap(({ node }) => node.filter((each) => isRandom(each) && !shared.includes(each)));
  return [
    ...(shared.length > 0
      ? [`The float and the quantized model get the same draws from ${named(shared)}. The export draws its own.`]
      : []),
    ...(own.length > 0
      ? [`Each run draws anew from ${named(own)}, which adds noise to calibration and to the metric.`]
      : []),
  ];
}
