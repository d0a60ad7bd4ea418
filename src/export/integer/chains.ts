// Which values stay bytes. A convolution gives bytes, and from one to the next they should not turn into floats.
import type { Model } from '../../model/types';
import type { ActivationQuantizer } from '../../numerics/activation';
import { graphOf } from '../../onnx/codec';
import type { NodeProto } from '../../onnx/generated/onnx_pb';
import { soleReaders } from '../../onnx/graph';
import { operatorOf } from '../../onnx/nodes';
import { stepsOf } from '../../transforms';
import type { QuantizedLayer } from '../types';
import { bytesOf, type Bytes } from './codes';

/** A node that gives bytes. */
export interface Link {
  node: NodeProto;
  /** The value that they stand for: its output, or that of the Relu which alone reads it, and which the rounding does. */
  value: string;
  /** Those of a layer that reads the value, where that can take them as they are. */
  wanted: Bytes | null;
}

/** In the graph's order. A MaxPool's bytes are those of its input. */
export function byteLinks(model: Model, layers: QuantizedLayer[]): Link[] {
  const graph = graphOf(model.proto);
  const readerOf = soleReaders(graph);
  const convolutions = new Set(
    layers.filter(({ layer, activation }) => layer.conv && activation).map(({ layer }) => graph.node[layer.nodeIndex]),
  );
  const plain = layers.filter(({ activation, transform }) => activation?.bits === 8 && stepsOf(transform).length === 0);
  const inputs = new Map(
    plain.map(({ layer, activation }) => [layer.input, bytesOf(activation as ActivationQuantizer)]),
  );
  const isPool = (node: NodeProto | null): boolean =>
    !!node && operatorOf(node) === 'MaxPool' && node.output.length === 1;
  const held = new Set<string>();
  return graph.node.flatMap((node): Link[] => {
    const joins = operatorOf(node) === 'Add' && node.input.every((name) => held.has(name));
    if (!convolutions.has(node) && !joins && !(isPool(node) && held.has(node.input[0]))) return [];
    const next = isPool(node) ? null : readerOf(node.output[0]);
    const hasRelu = !!next && operatorOf(next) === 'Relu';
    const value = (hasRelu ? next : node).output[0];
    const pool = readerOf(value);
    const wanted = inputs.get(pool && isPool(pool) ? pool.output[0] : value) ?? null;
    held.add(value);
    return [{ node, value, wanted: hasRelu && wanted?.zeroPoint !== 0 ? null : wanted }];
  });
}
