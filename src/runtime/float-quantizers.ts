import { GraphBuilder } from '../onnx/builder';
import { graphOf, withFields } from '../onnx/codec';
import type { ModelProto, NodeProto } from '../onnx/generated/onnx_pb';
import { soleReaders } from '../onnx/graph';
import { makeNode, operatorOf } from '../onnx/nodes';
import { DataType, floatScalar, readTensor } from '../onnx/tensors';

/** A float32 of this size has no fraction, so adding it rounds, with ties to even. */
const ROUNDER = 1.5 * 2 ** 23;
const CODE_RANGES: Record<number, [number, number] | undefined> = {
  [DataType.UINT8]: [0, 255],
  [DataType.INT8]: [-128, 127],
};

/**
 * Writes each activation quantizer of an export (QuantizeLinear, perhaps Clip, DequantizeLinear) as float arithmetic
 * with the same result. The WebGPU provider has neither QuantizeLinear nor Round, and would send each layer's input to
 * the CPU and back. Null where there is nothing to rewrite.
 */
export function withFloatQuantizers(model: ModelProto): ModelProto | null {
  const graph = graphOf(model);
  const builder = new GraphBuilder(graph);
  const readerOf = soleReaders(graph);
  const scalars = new Map(
    graph.initializer.filter(({ dims }) => dims.length === 0).map((tensor) => [tensor.name, tensor]),
  );
  const typeOf = (name: string): number => scalars.get(name)?.dataType ?? 0;
  const valueOf = (name: string): number => {
    const tensor = scalars.get(name);
    return tensor ? Number(readTensor(tensor).data[0]) : NaN;
  };
  const next = (node: NodeProto, operator: string): NodeProto | null => {
    const reader = readerOf(node.output[0]);
    return reader && operatorOf(reader) === operator && reader.input[0] === node.output[0] ? reader : null;
  };

  const rewrite = (quantize: NodeProto): boolean => {
    const [input, scale, zeroPoint] = quantize.input;
    const range = CODE_RANGES[typeOf(zeroPoint)];
    const clip = next(quantize, 'Clip');
    const dequantize = next(clip ?? quantize, 'DequantizeLinear');
    if (!range || !dequantize || typeOf(scale) !== DataType.FLOAT || dequantize.input[1] !== scale) return false;
    const zero = valueOf(zeroPoint);
    const [min, max] = clip ? [valueOf(clip.input[1]), valueOf(clip.input[2])] : range;
    if (Number.isNaN(min + max) || zero !== (dequantize.input[2] ? valueOf(dequantize.input[2]) : 0)) return false;

    const [low, high, rounder] = [min - zero, max - zero, ROUNDER].map((value) =>
      builder.constant('bound', floatScalar(value)),
    );
    const steps = builder.node('Clip', [builder.node('Div', [input, scale]), low, high]);
    const rounded = builder.node('Sub', [builder.node('Add', [steps, rounder]), rounder]);
    builder.replace(dequantize, makeNode('Mul', [rounded, scale], dequantize.output, {}, dequantize.name));
    return true;
  };
  const rewritten = graph.node.filter((node) => operatorOf(node) === 'QuantizeLinear' && rewrite(node));
  return rewritten.length > 0 ? withFields(model, { graph: builder.build() }) : null;
}
