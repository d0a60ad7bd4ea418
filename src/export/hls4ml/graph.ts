// A graph as hls4ml's reader needs it: names that C++ takes, a shape for each value, no constant that two nodes share,
// and a type for each node, without which hls4ml would fuse scales into the weights or choose 16 bits.
import { floatTensor } from '../../base/tensor';
import { GraphBuilder, makeValueInfo } from '../../onnx/builder';
import { withFields } from '../../onnx/codec';
import type { GraphProto, TensorProto } from '../../onnx/generated/onnx_pb';
import { CHANNELS_LAST, makeNode, type Attributes } from '../../onnx/nodes';
import { DataType, makeTensor } from '../../onnx/tensors';
import { QONNX_DOMAIN } from '../qonnx/operators';
import { channelsIn, type Layout } from './layouts';
import { constantType, largestOf, realType } from './precision';

/** A value that a node of the graph gives. */
export interface Wire {
  name: string;
  layout: Layout;
  type: string;
  /** No input takes a value beyond this magnitude. */
  largest: number;
}

/** An entry of the configuration's `LayerName`. */
export interface LayerConfig {
  Precision: Record<string, string>;
  [setting: string]: unknown;
}

interface NodeOptions {
  attributes?: Attributes;
  /** Besides that of the result. */
  types?: Record<string, string>;
  settings?: Record<string, unknown>;
}

const WINDOWED = new Set(['Conv', 'MaxPool', 'AveragePool', 'BatchNormalization']);

/** hls4ml ignores the case of a name. */
function identifier(name: string): string {
  return name
    .toLowerCase()
    .replace(/[^a-z\d]+/g, '_')
    .replace(/^(?![a-z])_?|^(?=input$)/, 'n_');
}

export class HlsGraph {
  /** By a node's name. */
  readonly config = new Map<string, LayerConfig>();
  private readonly builder = new GraphBuilder();
  private readonly shapes = new Map<string, number[]>();

  input(result: Omit<Wire, 'name'>): Wire {
    const name = this.builder.input('sample', 'float32', [1, ...result.layout]);
    this.config.set(name, { Precision: { result: result.type } });
    return { ...result, name };
  }

  stored(tensor: TensorProto): string {
    return this.builder.initializer(withFields(tensor, { name: identifier(tensor.name) }));
  }

  node(op: string, hint: string, inputs: string[], result: Omit<Wire, 'name'>, options: NodeOptions = {}): Wire {
    const name = this.builder.uniqueName(identifier(hint));
    const domain = WINDOWED.has(op) && result.layout.length > 1 ? CHANNELS_LAST : '';
    this.builder.add(withFields(makeNode(op, inputs, [name], options.attributes, name), { domain }));
    this.shapes.set(name, [1, ...result.layout]);
    this.config.set(name, { Precision: { result: result.type, ...options.types }, ...options.settings });
    return { ...result, name };
  }

  /** Rounds to integers. With a scale of 1, hls4ml makes a type of it and has no scale to move past a layer. */
  quant(hint: string, x: string, dims: number[], grid: { bits: number; signed: boolean; narrow: boolean }): string {
    const name = this.builder.uniqueName(identifier(hint));
    const parameters = Object.entries({ scale: 1, zero_point: 0, bits: grid.bits }).map(([part, value]) =>
      this.floats(`${name}_${part}`, [value], []),
    );
    const attributes = { signed: Number(grid.signed), narrow: Number(grid.narrow), rounding_mode: 'ROUND' };
    this.builder.add(
      withFields(makeNode('Quant', [x, ...parameters], [name], attributes, name), { domain: QONNX_DOMAIN }),
    );
    this.shapes.set(name, dims);
    return name;
  }

  /** x · gain + shift for each channel. A Mul would become one constant for each element. */
  affine(hint: string, x: Wire, gains: number[], shifts: number[]): Wire {
    const [scale, bias] = [gains, shifts].map((values) => values.map(Math.fround));
    if (scale.every((gain) => gain === 1) && !bias.some(Boolean)) return x;
    const constants = Object.entries({ scale, bias, mean: bias.map(() => 0), variance: bias.map(() => 1) }).map(
      ([part, values]) => this.floats(`${hint}_${part}`, values, [channelsIn(x.layout)]),
    );
    const largest = largestOf(scale.map((gain, c) => Math.abs(gain) * x.largest + Math.abs(bias[c])));
    return this.node(
      'BatchNormalization',
      hint,
      [x.name, ...constants],
      { layout: x.layout, largest, type: realType(largest) },
      {
        attributes: { epsilon: { float: 0 }, momentum: { float: 0.9 } },
        types: { scale: constantType(scale), bias: constantType(bias) },
      },
    );
  }

  build(output: Wire): GraphProto {
    this.builder.output(output.name, 'float32', [1, ...output.layout]);
    const graph = this.builder.build();
    const inner = [...this.shapes].filter(([name]) => name !== output.name);
    const valueInfo = [
      ...inner.map(([name, dims]) => makeValueInfo(name, 'float32', dims)),
      ...graph.initializer.map(({ name, dims, dataType }) =>
        makeValueInfo(name, dataType === DataType.INT64 ? 'int64' : 'float32', dims.map(Number)),
      ),
    ];
    return withFields(graph, { valueInfo });
  }

  private floats(hint: string, values: number[], dims: number[]): string {
    return this.stored(makeTensor(hint, floatTensor(Float32Array.from(values), dims)));
  }
}
