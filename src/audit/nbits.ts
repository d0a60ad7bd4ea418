/** ONNX Runtime's MatMulNBits: unsigned codes as [N, blocks, bytes], the first of a byte in its lowest bits. */
import { InputError } from '../base/errors';
import type { Tensor } from '../base/tensor';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { intAttribute } from '../onnx/nodes';
import { channelCodes, coded } from './elements';
import type { AuditGraph } from './graph';
import { NotCovered, type ChannelCodes } from './sums';

export function blockedWeights(graph: AuditGraph, node: NodeProto): ChannelCodes {
  const [K, N, block] = ['K', 'N', 'block_size'].map((name) => intAttribute(node, name, 0));
  const bits = intAttribute(node, 'bits', 4);
  if (Math.min(K, N, block) < 1) throw new InputError(`"${node.output[0]}" lacks K, N or block_size`);
  if (![2, 4, 8].includes(bits)) throw new NotCovered(`its weights are packed in ${bits} bits`);
  if (intAttribute(node, 'weight_prepacked', 0) !== 0)
    throw new NotCovered('its weights are packed for one GPU kernel');
  if (node.input[4]) throw new NotCovered('its blocks are scattered by g_idx');
  const blocks = Math.ceil(K / block);

  const sized = (tensor: Tensor, length: number, what: string): Tensor['data'] => {
    if (tensor.data.length !== length) throw new InputError(`the ${what} of "${node.output[0]}" have a wrong shape`);
    return tensor.data;
  };
  /** Each channel's row of `count` codes starts on a byte. */
  const unpacker = (tensor: Tensor, count: number, what: string): ((n: number, at: number) => number) => {
    const row = Math.ceil((count * bits) / 8);
    const bytes = sized(tensor, N * row, what);
    return (n, at) => (Number(bytes[n * row + ((at * bits) >> 3)]) >> ((at * bits) & 7)) & (2 ** bits - 1);
  };
  const code = unpacker(graph.stored(node.input[1], 'weight'), blocks * block, 'weights');
  const scale = sized(graph.stored(node.input[2], 'weight scale'), N * blocks, 'scales');
  const zeros = node.input[3] ? graph.stored(node.input[3], 'zero point') : null;
  let zero: (n: number, at: number) => number = () => 2 ** (bits - 1);
  if (zeros?.type === 'uint8') zero = unpacker(zeros, blocks, 'zero points');
  else if (zeros) zero = (n, at) => Number(sized(zeros, N * blocks, 'zero points')[n * blocks + at]);

  const channelOf = (i: number): number => Math.floor(i / K);
  const blockOf = (i: number): number => Math.floor((i % K) / block);
  const weights = coded(
    [N, K],
    (i) => code(channelOf(i), i % K),
    (i) => zero(channelOf(i), blockOf(i)),
    (i) => Number(scale[channelOf(i) * blocks + blockOf(i)]),
  );
  return { ...channelCodes(K, weights), block };
}
