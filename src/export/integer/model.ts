// The model in ONNX Runtime's integer operators. Whatever has none stays in float between them.
import { chooseQuantizer } from '../../methods/activation-range';
import { biasFinder, mapBias } from '../../model/bias';
import type { Model } from '../../model/types';
import { nodeOf } from '../../model/weight-store';
import type { ActivationQuantizer } from '../../numerics/activation';
import { GraphBuilder } from '../../onnx/builder';
import { graphOf, withFields } from '../../onnx/codec';
import type { ModelProto, NodeProto } from '../../onnx/generated/onnx_pb';
import { producersOf } from '../../onnx/graph';
import { makeNode } from '../../onnx/nodes';
import { tensorFrom } from '../../onnx/tensors';
import type { Run } from '../format';
import { InputWriter } from '../inputs/writer';
import { qdqDialect } from '../qdq/model';
import { exportedModel, rewriteLayer } from '../rewrite';
import type { CodedWeights, QuantizedLayer } from '../types';
import { addWeight, toNative } from '../weights';
import { byteLinks, type Link } from './chains';
import { addWeightBytes, bytesOf, gridNames, type Bytes } from './codes';
import { foldDivisions } from './fold';

const DOMAIN = 'com.microsoft';
const INT32_MAX = 2 ** 31 - 1;

/** A value as bytes. */
interface Held {
  name: string;
  grid: Bytes;
}

class IntegerWriter {
  readonly builder: GraphBuilder;
  private readonly held = new Map<string, Held>();
  private readonly rounded = new Map<string, string>();
  private readonly inputs: InputWriter;
  private readonly findBias: ReturnType<typeof biasFinder>;
  private readonly producers: Map<string, NodeProto>;

  constructor(private readonly model: Model) {
    this.builder = new GraphBuilder(graphOf(model.proto));
    this.inputs = new InputWriter(this.builder, (_, x, quantizer) => this.bytes(x, bytesOf(quantizer)));
    this.findBias = biasFinder(model);
    this.producers = producersOf(graphOf(model.proto));
  }

  /** A layer that is not a convolution gives floats, with its bias added by the kernel where that is one for each channel. */
  product(quantized: QuantizedLayer): void {
    const [{ builder }, { layer, weights, biasCorrection }] = [this, quantized];
    const [node, bias, { inputs: K, outputs: C }] = [nodeOf(this.model, layer), this.findBias(layer), layer];
    const total = mapBias(bias?.tensor ?? null, C, (value, c) => value + (biasCorrection?.[c] ?? 0));
    const isFused = total.dims.length === 1;
    const [x, scale, zero] = this.operand(quantized);
    const [w, scales, shift] = addWeightBytes(builder, quantized, [K, C], () => (weights as CodedWeights).codes);
    const addend = builder.constant(`${layer.name}_bias`, total);
    const output = (bias?.node ?? node).output;
    const sums = isFused ? output : [builder.uniqueName(`${layer.name}_product`)];
    const operands = [
      layer.transposedInput ? builder.node('Transpose', [x]) : x,
      w,
      scale,
      scales,
      zero,
      shift,
      ...(isFused && total.data.some(Boolean) ? [addend] : []),
    ];
    const product = withFields(makeNode('MatMulIntegerToFloat', operands, sums, {}, layer.name), { domain: DOMAIN });
    if (bias && bias.node !== node) builder.replace(bias.node);
    builder.replace(
      node,
      product,
      ...(isFused ? [] : [makeNode('Add', [...sums, addend], output, {}, builder.uniqueName(`${layer.name}_add`))]),
    );
  }

  /** A table, or a layer that was only corrected: as in the QDQ file. */
  floatLayer(quantized: QuantizedLayer): void {
    rewriteLayer(
      this.builder,
      qdqDialect(this.builder),
      quantized,
      nodeOf(this.model, quantized.layer),
      addWeight(this.builder, quantized),
      this.findBias(quantized.layer),
    );
  }

  /** Writes a node that gives bytes on `own`. Whoever still wants its floats gets them from those. */
  link({ node, value }: Link, own: Bytes | null, quantized?: QuantizedLayer): void {
    const { builder } = this;
    const sources = node.input.map((input) => this.held.get(input) as Held);
    const [name, grid] = [builder.uniqueName(`${value}_bytes`), own ?? sources[0].grid];
    const names = gridNames(builder, value, grid);
    let changes: Partial<NodeProto> = { input: [sources[0]?.name] };
    if (quantized) changes = { opType: 'QLinearConv', input: this.convolution(quantized, names) };
    else if (own)
      changes = {
        opType: 'QLinearAdd',
        domain: DOMAIN,
        input: [
          ...sources.flatMap((source) => [source.name, ...gridNames(builder, source.name, source.grid)]),
          ...names,
        ],
      };
    if (value !== node.output[0]) builder.replace(this.producers.get(value) as NodeProto);
    builder.replace(
      node,
      withFields(node, { ...changes, output: [name] }),
      makeNode('DequantizeLinear', [name, ...names], [value], {}, builder.uniqueName(`${value}_floats`)),
    );
    this.held.set(value, { name, grid });
  }

  private convolution(quantized: QuantizedLayer, output: string[]): string[] {
    const { layer, order, biasCorrection, activation } = quantized;
    const weights = quantized.weights as CodedWeights;
    const { data } = mapBias(
      this.findBias(layer)?.tensor ?? null,
      layer.outputs,
      (value, c) => value + (biasCorrection?.[c] ?? 0),
    );
    const codes = Array.from(data, (value, c) =>
      Math.round(value / ((activation as ActivationQuantizer).scale * weights.scales[c])),
    );
    // A channel that is all bias gets a scale at which that has a code, and no weights.
    const isIdle = codes.map((code) => !(Math.abs(code) < INT32_MAX / 2));
    const scales = weights.scales.map((scale, c) =>
      isIdle[c] ? Math.abs(data[c]) / (activation as ActivationQuantizer).scale / 2 ** 20 : scale,
    );
    const matrix = (): Int8Array =>
      toNative(
        layer,
        weights.codes.map((code, at) => (isIdle[at % layer.outputs] ? 0 : code)),
        order,
      );
    const bias = tensorFrom(
      'int32',
      codes.map((code, c) => (isIdle[c] ? Math.sign(code) * 2 ** 20 : code)),
      [layer.outputs],
    );
    const own = { ...quantized, weights: { ...weights, scales } };
    return [
      ...this.operand(quantized),
      ...addWeightBytes(this.builder, own, layer.weightDims, matrix),
      ...output,
      this.builder.constant(`${layer.name}_bias`, bias),
    ];
  }

  private operand(quantized: QuantizedLayer): string[] {
    return [
      this.inputs.add(quantized),
      ...gridNames(this.builder, quantized.layer.input, bytesOf(quantized.activation as ActivationQuantizer)),
    ];
  }

  private bytes(x: string, grid: Bytes): string {
    const { builder } = this;
    const held = this.held.get(x);
    if (held && JSON.stringify(held.grid) === JSON.stringify(grid)) return held.name;
    const codes = builder.node('QuantizeLinear', [x, ...gridNames(builder, x, grid)], {}, `${x}_codes`);
    const ends = [grid.low, grid.high].map((end) => builder.constant(`${x}_end`, tensorFrom('uint8', [end], [])));
    return grid.high < 255 ? builder.node('Clip', [codes, ...ends], {}, `${x}_clipped`) : codes;
  }
}

export async function integerModel({
  model,
  layers,
  metadata,
  distributions,
}: Run): Promise<{ proto: ModelProto; roundsOutputs: boolean }> {
  const [writer, links] = [new IntegerWriter(model), byteLinks(model, layers)];
  const open = links.filter(({ node, wanted }) => !wanted && node.opType !== 'MaxPool');
  const found = await distributions(open.map(({ value }) => value));
  const byName = new Map(layers.map((quantized) => [quantized.layer.name, quantized]));
  for (const link of links) {
    const distribution = found.get(link.value);
    const grid = distribution ? bytesOf(chooseQuantizer(distribution, { bits: 8, signed: false }, 'mse')) : link.wanted;
    writer.link(link, link.node.opType === 'MaxPool' ? null : grid, byName.get(link.node.name));
  }
  for (const quantized of layers) {
    if (!quantized.activation) writer.floatLayer(quantized);
    else if (!quantized.layer.conv) writer.product(quantized);
  }
  const graph = foldDivisions(writer.builder.build());
  return { proto: exportedModel(model, graph, metadata, DOMAIN), roundsOutputs: links.length > 0 };
}
