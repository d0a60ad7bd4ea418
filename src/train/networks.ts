// Each network is written once, over operations that jax-js computes and that an ONNX graph records.
import { InputError } from '../base/errors';
import { sizeOf } from '../base/tensor';
import { readingsOf, squareOf, type Geometry } from '../data/images/geometry';
import { WINDOW, type TrainingData } from './data';
import { NETWORK_LABELS, type NetworkName } from './plan';

const HIDDEN = 64;
const HEADS = 2;
const BLOCKS = 2;
const CHANNELS = [8, 16];
export const NORM_EPSILON = 1e-5;

/** A product with a [K, C] weight, plus a bias. A convolution is 3 × 3 with a stride of 2 and a border of 1. */
export interface Linear {
  name: string;
  K: number;
  C: number;
  conv: boolean;
  /** As in the studio, a first convolution and the head stay float. LogBTQ quantizes them too. */
  body: boolean;
  /** Whether its input can be negative. */
  signed: boolean;
}

/** Shapes leave out the batch axis. */
export interface Ops<T> {
  linear(layer: Linear, x: T): T;
  relu(x: T): T;
  add(a: T, b: T): T;
  reshape(x: T, dims: number[]): T;
  transpose(x: T, order: number[]): T;
  /** To a root mean square of 1 along the last axis. */
  normalize(x: T): T;
  /** Causal attention on [heads, window, size]. */
  attend(q: T, k: T, v: T, size: number): T;
  /** Rows of the table `tokens`, plus the table `positions`. */
  embed(ids: T): T;
}

/** (x − offset) · factor, with one value of each or one for each feature. The graph begins with it. */
export interface Scaling {
  offset: Float32Array;
  factor: Float32Array;
}

export interface Network {
  linears: Linear[];
  /** Parameters besides the linears', by their shapes. */
  tables: Record<string, number[]>;
  scaling: Scaling | null;
  forward<T>(ops: Ops<T>, x: T): T;
}

export function channelsOf({ K, conv }: Linear): number {
  return conv ? K / 9 : K;
}

function dense(name: string, K: number, C: number, changes: Partial<Linear> = {}): Linear {
  return { name, K, C, conv: false, body: true, signed: false, ...changes };
}

function pictureOf(dims: number[]): Geometry | null {
  if (dims.length === 3) return readingsOf(dims).at(0) ?? null;
  if (dims.length === 2) return { height: dims[0], width: dims[1], channels: 1, layout: 'nchw' };
  const square = dims.length === 1 && squareOf(dims[0]);
  return square ? { ...square, layout: 'nhwc' } : null;
}

/** Pixels go to 0..1, which keeps them unsigned. Features of any other kind are standardised one by one. */
function scalingOf({ dims, train }: TrainingData): Scaling & { signed: boolean } {
  const values = train.inputs.data as Float32Array;
  if (pictureOf(dims) && values.every((value) => value >= 0 && value <= 255)) {
    const factor = values.some((value) => value > 1) ? 1 / 255 : 1;
    return { offset: Float32Array.of(0), factor: Float32Array.of(factor), signed: false };
  }
  const size = sizeOf(dims);
  const meanOf = (term: (value: number, feature: number) => number): Float32Array => {
    const sums = new Float64Array(size);
    values.forEach((value, at) => (sums[at % size] += term(value, at % size)));
    return Float32Array.from(sums, (sum) => (sum * size) / values.length);
  };
  const offset = meanOf((value) => value);
  const variance = meanOf((value, feature) => (value - offset[feature]) ** 2);
  return { offset, factor: variance.map((each) => (each > 0 ? each ** -0.5 : 1)), signed: true };
}

function mlp(data: TrainingData): Network {
  const { signed, ...scaling } = scalingOf(data);
  const hidden = [dense('dense1', sizeOf(data.dims), HIDDEN, { signed }), dense('dense2', HIDDEN, HIDDEN)];
  const head = dense('head', HIDDEN, data.classes, { body: false });
  return {
    linears: [...hidden, head],
    tables: {},
    scaling,
    forward: (ops, x) =>
      ops.linear(
        head,
        hidden.reduce((y, layer) => ops.relu(ops.linear(layer, y)), x),
      ),
  };
}

function cnn(data: TrainingData): Network {
  const picture = pictureOf(data.dims);
  if (!picture)
    throw new InputError(`${data.name}: samples of shape [${data.dims.join(', ')}] are not images; choose the MLP`);
  const { height, width, channels, layout } = picture;
  const { signed, ...scaling } = scalingOf(data);
  const convs = [
    dense('conv1', 9 * channels, CHANNELS[0], { conv: true, body: false, signed }),
    dense('conv2', 9 * CHANNELS[0], CHANNELS[1], { conv: true }),
  ];
  const hidden = dense('dense', CHANNELS[1] * Math.ceil(height / 4) * Math.ceil(width / 4), HIDDEN);
  const head = dense('head', HIDDEN, data.classes, { body: false });
  return {
    linears: [...convs, hidden, head],
    tables: {},
    scaling,
    forward(ops, x) {
      const image =
        layout === 'nhwc' && channels > 1
          ? ops.transpose(ops.reshape(x, [height, width, channels]), [2, 0, 1])
          : ops.reshape(x, [channels, height, width]);
      const maps = convs.reduce((y, layer) => ops.relu(ops.linear(layer, y)), image);
      return ops.linear(head, ops.relu(ops.linear(hidden, ops.reshape(maps, [hidden.K]))));
    },
  };
}

function transformer({ classes }: TrainingData): Network {
  const size = HIDDEN / HEADS;
  const blocks = Array.from({ length: BLOCKS }, (_, b) => [
    ...['q', 'k', 'v', 'o'].map((part) => dense(`block${b + 1}.${part}`, HIDDEN, HIDDEN, { signed: true })),
    dense(`block${b + 1}.up`, HIDDEN, 2 * HIDDEN, { signed: true }),
    dense(`block${b + 1}.down`, 2 * HIDDEN, HIDDEN),
  ]);
  const head = dense('head', HIDDEN, classes, { body: false, signed: true });
  return {
    linears: [...blocks.flat(), head],
    tables: { tokens: [classes, HIDDEN], positions: [WINDOW, HIDDEN] },
    scaling: null,
    forward(ops, ids) {
      let x = ops.embed(ids);
      for (const [q, k, v, o, up, down] of blocks) {
        const normal = ops.normalize(x);
        const [query, key, value] = [q, k, v].map((layer) =>
          ops.transpose(ops.reshape(ops.linear(layer, normal), [WINDOW, HEADS, size]), [1, 0, 2]),
        );
        const mixed = ops.reshape(ops.transpose(ops.attend(query, key, value, size), [1, 0, 2]), [WINDOW, HIDDEN]);
        x = ops.add(x, ops.linear(o, mixed));
        x = ops.add(x, ops.linear(down, ops.relu(ops.linear(up, ops.normalize(x)))));
      }
      return ops.linear(head, ops.normalize(x));
    },
  };
}

/** A labelled network takes its samples flat and scaled. */
export function buildNetwork(name: NetworkName, data: TrainingData): Network {
  if ((name === 'transformer') !== (data.kind === 'text')) {
    const needs = name === 'transformer' ? 'text' : 'samples with classes';
    throw new InputError(`${data.name}: the ${NETWORK_LABELS[name]} trains on ${needs}`);
  }
  return { mlp, cnn, transformer }[name](data);
}

/** What is added to attention's scores, so that no position sees a later one: [window, window]. */
export function causalMask(): Float32Array<ArrayBuffer> {
  return new Float32Array(WINDOW * WINDOW).map((_, at) => (at % WINDOW > Math.floor(at / WINDOW) ? -1e9 : 0));
}
