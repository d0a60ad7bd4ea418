// A network's steps as hls4ml's layers. Gains, shifts and a Relu wait for their reader, so that one multiplier takes a
// layer's sums to the next layer's codes.
import { memo } from '../../base/collections';
import { sizeOf } from '../../base/tensor';
import { channelBias } from '../../model/bias';
import type { Model } from '../../model/types';
import { nativeWeights } from '../../model/weights';
import type { ActivationQuantizer } from '../../numerics/activation';
import { permute } from '../../onnx/layout';
import { computedTensor, DataType, int64Vector, makeTensor } from '../../onnx/tensors';
import type { Network, Step, Window } from '../network/network';
import type { CodedWeights, QuantizedLayer } from '../types';
import { HlsGraph, type Wire } from './graph';
import { channelsIn, channelValues, layoutsOf, layoutUnder, pixelsIn, type Layout } from './layouts';
import { constantType, integerType, largestOf, realType, saturatingType, sumType } from './precision';

/** Finer than hls4ml's own, whose step is several codes of an 8-bit activation. */
const TABLE = { TableSize: 4096, table_t: 'fixed<18,2>' };

/** wire · gain + shift for each channel, and then a Relu if `isRectified`. */
interface Value {
  hint: string;
  wire: Wire;
  gain: number[];
  shift: number[];
  isRectified: boolean;
}

function plain(wire: Wire): Value {
  const each = (value: number): number[] => new Array<number>(channelsIn(wire.layout)).fill(value);
  return { hint: wire.name, wire, gain: each(1), shift: each(0), isRectified: false };
}

/** Starts, then ends. An end has only what a window reaches. */
function padsOf({ size, outputs, kernel, strides, pads }: Window): number[] {
  return [...pads, ...pads.map((pad, i) => Math.max(0, (outputs[i] - 1) * strides[i] + kernel[i] - size[i] - pad))];
}

/** The codes as [outputs, height, width, channels] for a convolution, or [inputs, outputs] with the inputs as in `from`. */
function arranged({ layer, order, weights }: QuantizedLayer, from: Layout): Float32Array {
  const { codes } = weights as CodedWeights;
  const { inputs: K, outputs: C, weightDims } = layer;
  return Float32Array.from(
    layer.conv
      ? permute(nativeWeights(layer, codes, order), [C, weightDims[1], K / weightDims[1]], [0, 2, 1])
      : permute(codes, [channelsIn(from), pixelsIn(from), C], [1, 0, 2]),
  );
}

class Lowering {
  readonly graph = new HlsGraph();
  private readonly wires = new Map<Value, Wire>();

  constructor(
    private readonly model: Model,
    private readonly layers: Map<string, QuantizedLayer>,
  ) {}

  /** Writes what the value still waits for. */
  wire(value: Value): Wire {
    return memo(this.wires, value, () => {
      const x = this.graph.affine(`${value.hint}_scaled`, value.wire, value.gain, value.shift);
      return value.isRectified ? this.graph.node('Relu', `${value.hint}_relu`, [x.name], x) : x;
    });
  }

  step(step: Step, [x, other]: Value[], layout: Layout): Value {
    const { graph } = this;
    const hint = step.name || step.op;
    switch (step.kind) {
      case 'layer':
        return this.layer(this.layers.get(step.layer.name) as QuantizedLayer, x, step.window, layout);
      case 'affine': {
        const [gain, shift] = [step.gain, step.shift].map((constant) => channelValues(constant, layout) as number[]);
        return this.scaled(x, gain, shift);
      }
      case 'clamp':
        return this.floored(this.floored(x, step.low, 1), step.high, -1);
      case 'curve': {
        const [input, isLeaky] = [this.wire(x), step.op === 'LeakyRelu'];
        const alpha = -step.curve(-1);
        const largest = isLeaky ? input.largest * Math.max(1, Math.abs(alpha)) : 1;
        const options = isLeaky
          ? { attributes: { alpha: { float: alpha } }, types: { param: constantType([alpha]) } }
          : { settings: TABLE };
        return plain(graph.node(step.op, hint, [input.name], { layout, largest, type: realType(largest) }, options));
      }
      case 'sum': {
        const [a, b] = [this.wire(x), this.wire(other)];
        const largest = a.largest + b.largest;
        return plain(graph.node(step.op, hint, [a.name, b.name], { layout, largest, type: realType(largest) }));
      }
      case 'max':
      case 'mean': {
        const { kernel } = step.window;
        const { name, largest } = this.wire(this.under(x, step.window));
        const [op, count] = step.kind === 'max' ? ['MaxPool', 1] : ['AveragePool', sizeOf(kernel)];
        const attributes = { kernel_shape: kernel, strides: kernel, pads: [0, 0, 0, 0] };
        const options = { attributes, types: { accum: sumType(largest, count) } };
        return plain(graph.node(op, hint, [name], { layout, largest, type: realType(largest) }, options));
      }
      default:
        return x;
    }
  }

  private scaled(value: Value, gain: number | number[], shift: number | number[]): Value {
    const x = value.isRectified ? plain(this.wire(value)) : value;
    const at = (given: number | number[], c: number): number => (typeof given === 'number' ? given : given[c]);
    return {
      ...x,
      gain: x.gain.map((before, c) => before * at(gain, c)),
      shift: x.shift.map((before, c) => before * at(gain, c) + at(shift, c)),
    };
  }

  /** max(x, end), or with a `sign` of −1 min(x, end). hls4ml has no Clip. */
  private floored(x: Value, end: number, sign: 1 | -1): Value {
    // Exporters write the largest float for an end that is not there.
    if (Math.abs(end) > 1e30) return x;
    if (end === 0 && sign === 1) return { ...x, isRectified: true };
    return this.scaled({ ...this.scaled(x, sign, -sign * end), isRectified: true }, sign, end);
  }

  private under(value: Value, window: Window): Value {
    const layout = layoutUnder(window);
    if (layout.join() === value.wire.layout.join()) return value;
    const x = this.wire(value);
    const shape = this.graph.stored(makeTensor(`${x.name}_shape`, int64Vector([1, ...layout])));
    return plain(this.graph.node('Reshape', `${x.name}_reshaped`, [x.name, shape], { ...x, layout }));
  }

  private padded(value: Value, [top, left, bottom, right]: number[]): Value {
    const x = this.wire(value);
    const [height, width, channels] = x.layout;
    const pads = this.graph.stored(makeTensor(`${x.name}_pads`, int64Vector([0, top, left, 0, 0, bottom, right, 0])));
    const layout = [top + height + bottom, left + width + right, channels];
    return plain(this.graph.node('Pad', `${x.name}_padded`, [x.name, pads], { ...x, layout }));
  }

  private codes(hint: string, value: Value, { bits, signed, scale, zeroPoint }: ActivationQuantizer): Wire {
    // Saturating at code 0 is a Relu.
    const x = !signed && zeroPoint === 0 ? { ...value, isRectified: false } : value;
    const { name, layout } = this.wire({ ...this.scaled(x, 1 / scale, zeroPoint), hint: `${hint}_input` });
    const codes = this.graph.quant(`${hint}_codes`, name, [1, ...layout], { bits, signed, narrow: false });
    return { name: codes, layout, type: integerType(bits, signed), largest: 2 ** bits };
  }

  private layer(quantized: QuantizedLayer, value: Value, window: Window | null, layout: Layout): Value {
    const { graph } = this;
    const { name, inputs: K, outputs: C, groups, op } = quantized.layer;
    const [weights, activation] = [quantized.weights as CodedWeights, quantized.activation as ActivationQuantizer];
    const pads = window ? padsOf(window) : [];
    // hls4ml pads with code 0, so where that is not the real zero, the padding comes before the rounding.
    const padsFirst = activation.zeroPoint !== 0 && pads.some(Boolean);
    const source = window ? this.under(value, window) : value;
    const codes = this.codes(name, padsFirst ? this.padded(source, pads) : source, activation);
    const isFlat = window !== null || codes.layout.length === 1;
    const x = isFlat ? codes : graph.node('Flatten', `${name}_flat`, [codes.name], { ...codes, layout: [K] });

    const dims = window ? [C, ...window.kernel, window.channels / groups] : [K, C];
    const stored = computedTensor(`${name}_weight`, DataType.FLOAT, dims, () => arranged(quantized, codes.layout));
    const grid = { bits: weights.bits, signed: true, narrow: true };
    const operands = [x.name, graph.quant(`${name}_weight_quant`, graph.stored(stored), dims, grid)];
    const attributes = window && {
      ...{ group: groups, kernel_shape: window.kernel, strides: window.strides, dilations: [1, 1] },
      pads: padsFirst ? [0, 0, 0, 0] : pads,
    };
    const [totals, sizes] = [new Array<number>(C).fill(0), new Array<number>(C).fill(0)];
    weights.codes.forEach((code, at) => {
      totals[at % C] += code;
      sizes[at % C] += Math.abs(code);
    });
    const largest = codes.largest * largestOf(sizes);
    const wire = graph.node(
      window ? 'Conv' : 'MatMul',
      name,
      operands,
      { layout, largest, type: integerType(Math.ceil(Math.log2(largest + 1)) + 1) },
      { attributes: attributes ?? {}, types: { bias: integerType(1, false) } },
    );

    // A channel with no weights may have any scale, which would take the bits of the others' gains.
    const gain = sizes.map((size, c) => (size === 0 ? 0 : activation.scale * weights.scales[c]));
    // The Add after a MatMul is a step of its own.
    const bias = op === 'MatMul' ? null : channelBias(this.model, quantized.layer);
    const shift = gain.map(
      (unit, c) => (bias?.[c] ?? 0) + (quantized.biasCorrection?.[c] ?? 0) - unit * activation.zeroPoint * totals[c],
    );
    return { ...plain(wire), gain, shift };
  }
}

/** The input saturates at `inputLimit` or a little beyond. */
export function lower(
  model: Model,
  layers: QuantizedLayer[],
  network: Network,
  inputLimit: number,
): { graph: HlsGraph; input: Wire; output: Wire } {
  const lowering = new Lowering(model, new Map(layers.map((quantized) => [quantized.layer.name, quantized])));
  const layouts = layoutsOf(network);
  const layoutOf = (name: string): Layout => layouts.get(name) as Layout;
  const largest = 2 ** Math.ceil(Math.log2(inputLimit || 1));
  const input = lowering.graph.input({ layout: layoutOf(network.input), largest, type: saturatingType(largest / 2) });
  const values = new Map([[network.input, plain(input)]]);
  const valueOf = (name: string): Value => values.get(name) as Value;
  for (const step of network.steps)
    values.set(step.output, lowering.step(step, step.inputs.map(valueOf), layoutOf(step.output)));
  return { graph: lowering.graph, input, output: lowering.wire(valueOf(network.output)) };
}
