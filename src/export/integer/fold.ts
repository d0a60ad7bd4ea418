// Smoothing's division is a pass over the activations. After a LayerNorm, that norm's own weights can do it for nothing.
import { floatTensor, type Tensor } from '../../base/tensor';
import { GraphBuilder } from '../../onnx/builder';
import { withFields } from '../../onnx/codec';
import { constantResolver } from '../../onnx/constants';
import type { GraphProto } from '../../onnx/generated/onnx_pb';
import { soleReaders } from '../../onnx/graph';
import { operatorOf } from '../../onnx/nodes';

/** The graph without each Div by a constant vector that alone reads a LayerNormalization. */
export function foldDivisions(graph: GraphProto): GraphProto {
  const [builder, readerOf, constant] = [new GraphBuilder(graph), soleReaders(graph), constantResolver(graph)];
  for (const norm of graph.node.filter((node) => operatorOf(node) === 'LayerNormalization')) {
    const division = readerOf(norm.output[0]);
    if (!division || operatorOf(division) !== 'Div' || division.input[0] !== norm.output[0]) continue;
    const names = norm.input.slice(1).filter(Boolean);
    const [divisors, ...weights] = [division.input[1], ...names].map(constant);
    const isVector = (tensor: Tensor | null): tensor is Tensor =>
      tensor?.type === 'float32' && tensor.dims.length === 1 && tensor.dims[0] === divisors?.dims[0];
    if (!isVector(divisors) || !weights.every(isVector)) continue;
    const divided = weights.map(({ data, dims }, w) => {
      const values = (data as Float32Array).map((value, j) => value / Number(divisors.data[j]));
      return builder.constant(`${names[w]}_smoothed`, floatTensor(values, dims));
    });
    builder.replace(division);
    builder.replace(
      norm,
      withFields(norm, { input: [norm.input[0], ...divided], output: [...division.output, ...norm.output.slice(1)] }),
    );
  }
  return builder.build();
}
