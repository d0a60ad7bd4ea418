import { graphOf } from './codec';
import type { ModelProto, NodeProto } from './generated/onnx_pb';
import { allGraphs, originOf, producersOf } from './graph';

/** By operator type alone: QONNX has gone by several domains, and ONNX Runtime has its own copies of Q and DQ. */
const SCHEMES: [string, RegExp][] = [
  ['QONNX', /^(Int|Bipolar|Float)?Quant$/],
  ['QLinear', /^(QLinear(Conv|MatMul)|QGemm|QAttention)$/],
  ['MatMulInteger', /^(MatMulInteger(ToFloat)?|DynamicQuantizeMatMul)$/],
  ['ConvInteger', /^ConvInteger$/],
  ['MatMulNBits', /^MatMulNBits$/],
];

const PRODUCT = /^(MatMul|Gemm|Conv|ConvTranspose)$/;
const PASSING = /^(Identity|Transpose|Reshape|Cast)$/;

/** Whether the weight of a product is dequantized. A DequantizeLinear elsewhere, as on an input image, is no scheme. */
function hasQdqProduct(nodes: NodeProto[], producers: Map<string, NodeProto>): boolean {
  const isDequantized = (name: string): boolean =>
    producers.get(originOf(name, producers, ({ opType }) => PASSING.test(opType)))?.opType === 'DequantizeLinear';
  return nodes.some(({ opType, input }) => PRODUCT.test(opType) && isDequantized(input[1]));
}

/** How a model is quantized already, such as "QDQ" or "QLinear + MatMulInteger"; null for a float model. */
export function quantizationScheme(proto: ModelProto): string | null {
  const graphs = allGraphs(graphOf(proto));
  const nodes = graphs.flatMap(({ node }) => node);
  const found = SCHEMES.filter(([, ops]) => nodes.some(({ opType }) => ops.test(opType))).map(([name]) => name);
  if (hasQdqProduct(nodes, new Map(graphs.flatMap((graph) => [...producersOf(graph)])))) found.unshift('QDQ');
  if (found.length > 0) return found.join(' + ');
  // Formats that are looked up in a table leave no operator of their own.
  return proto.metadataProps.some(({ key }) => key === 'tightbit.recipe') ? 'Tightbit' : null;
}
