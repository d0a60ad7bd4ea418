import { sizeOf, type FloatTensor } from '../base/tensor';
import type { InputOrder } from '../onnx/types';
import type { ConvGeometry, Layer } from './types';

export interface RowOptions {
  group: number;
  order: InputOrder;
  /** Ascending, without repeats. A convolution's rows run over the batch, then over the output positions. */
  rows: Int32Array;
}

/** One spatial axis of a convolution on an input of a given size. */
interface Axis {
  size: number;
  kernel: number;
  stride: number;
  dilation: number;
  /** The padding at the start. */
  pad: number;
  /** The input cells from a patch's first tap to its last. */
  span: number;
  outputs: number;
}

const UNIT_AXIS: Axis = { size: 1, kernel: 1, stride: 1, dilation: 1, pad: 0, span: 1, outputs: 1 };

/** Depth, height and width. Convolutions of fewer dimensions get unit axes in front. */
function convAxes(conv: ConvGeometry, dims: readonly number[]): Axis[] {
  const axes = conv.kernel.map((kernel, i): Axis => {
    const [size, stride, dilation] = [dims[i + 2], conv.strides[i], conv.dilations[i]];
    const span = (kernel - 1) * dilation + 1;
    let [pad, total] = [0, 0];
    if (conv.autoPad === 'NOTSET') {
      [pad, total] = [conv.pads[i], conv.pads[i] + conv.pads[i + conv.kernel.length]];
    } else if (conv.autoPad !== 'VALID') {
      total = Math.max(0, (Math.ceil(size / stride) - 1) * stride + span - size);
      pad = conv.autoPad === 'SAME_UPPER' ? Math.floor(total / 2) : Math.ceil(total / 2);
    }
    const outputs = Math.max(0, Math.floor((size + total - span) / stride) + 1);
    return { size, kernel, stride, dilation, pad, span, outputs };
  });
  return [UNIT_AXIS, UNIT_AXIS, ...axes].slice(-3);
}

/** How many rows X has (in each group) when the layer's input has the shape `dims`. */
export function rowCount(layer: Layer, dims: readonly number[]): number {
  if (layer.conv) return dims[0] * sizeOf(convAxes(layer.conv, dims).map(({ outputs }) => outputs));
  return layer.op === 'Gather' ? sizeOf(dims) : sizeOf(dims) / layer.inputs;
}

/** The rows of a convolution whose patches do not overlap: those on a lattice as wide as the kernel. Ascending. */
export function disjointRows(layer: Layer, dims: readonly number[]): Int32Array {
  let rows = Array.from({ length: dims[0] }, (_, sample) => sample);
  for (const { span, stride, outputs } of convAxes(layer.conv as ConvGeometry, dims)) {
    const step = Math.ceil(span / stride);
    const positions = Array.from({ length: Math.ceil(outputs / step) }, (_, i) => i * step);
    rows = rows.flatMap((row) => positions.map((position) => row * outputs + position));
  }
  return Int32Array.from(rows);
}

/** The input channels that one output reads: K, without a convolution's kernel. */
export function groupChannels(layer: Layer): number {
  return layer.conv ? layer.weightDims[1] : layer.inputs;
}

/** The layer's input as [outer, length, inner], with its channels along the middle axis. */
export function inputChannels(layer: Layer, dims: readonly number[]): { length: number; inner: number } {
  const axis = layer.conv ? 1 : layer.transposedInput ? 0 : dims.length - 1;
  return { length: dims[axis], inner: sizeOf(dims.slice(axis + 1)) };
}

/** For each of the K inputs: its offset from the patch's corner, and which of the kernel's taps it belongs to. */
function patchTables([d, h, w]: Axis[], channels: number, order: InputOrder): Record<'offsets' | 'taps', Int32Array> {
  const volume = d.kernel * h.kernel * w.kernel;
  const offsets = new Int32Array(channels * volume);
  const taps = new Int32Array(offsets.length);
  for (let tap = 0; tap < volume; tap++) {
    const z = Math.floor(tap / (h.kernel * w.kernel)) * d.dilation;
    const y = (Math.floor(tap / w.kernel) % h.kernel) * h.dilation;
    const x = (tap % w.kernel) * w.dilation;
    for (let channel = 0; channel < channels; channel++) {
      const k = order === 'channels-last' ? tap * channels + channel : channel * volume + tap;
      offsets[k] = ((channel * d.size + z) * h.size + y) * w.size + x;
      taps[k] = tap;
    }
  }
  return { offsets, taps };
}

function within(axis: Axis, start: number, span = 1): boolean {
  return start >= 0 && start + span <= axis.size;
}

/** Marks the taps that fall on the input rather than on padding, for the patch whose corner is at (z, y, x). */
function markInside(inside: Uint8Array, [d, h, w]: Axis[], z: number, y: number, x: number): void {
  for (let i = 0, tap = 0; i < d.kernel; i++) {
    for (let j = 0; j < h.kernel; j++) {
      const line = within(d, z + i * d.dilation) && within(h, y + j * h.dilation);
      for (let l = 0; l < w.kernel; l++) inside[tap++] = line && within(w, x + l * w.dilation) ? 1 : 0;
    }
  }
}

function gatherPatches(layer: Layer, conv: ConvGeometry, input: FloatTensor, options: RowOptions): Float32Array {
  const { data, dims } = input;
  const { rows, group, order } = options;
  const K = layer.inputs;
  const channels = layer.weightDims[1];
  const axes = convAxes(conv, dims);
  const [d, h, w] = axes;
  const { offsets, taps } = patchTables(axes, channels, order);
  const inside = new Uint8Array(K / channels);
  const plane = h.outputs * w.outputs;
  const X = new Float32Array(rows.length * K);
  for (let r = 0, at = 0; r < rows.length; r++, at += K) {
    const row = rows[r];
    const x = (row % w.outputs) * w.stride - w.pad;
    const y = (Math.floor(row / w.outputs) % h.outputs) * h.stride - h.pad;
    const z = (Math.floor(row / plane) % d.outputs) * d.stride - d.pad;
    const channel = Math.floor(row / (plane * d.outputs)) * dims[1] + group * channels;
    const corner = ((channel * d.size + z) * h.size + y) * w.size + x;
    if (within(w, x, w.span) && within(h, y, h.span) && within(d, z, d.span)) {
      for (let k = 0; k < K; k++) X[at + k] = data[corner + offsets[k]];
    } else {
      markInside(inside, axes, z, y, x);
      for (let k = 0; k < K; k++) if (inside[taps[k]]) X[at + k] = data[corner + offsets[k]];
    }
  }
  return X;
}

/** The chosen rows of X as [rows.length, K]. The result may be a view of `input`: do not write to it. */
export function gatherRows(layer: Layer, input: FloatTensor, options: RowOptions): Float32Array {
  if (layer.op === 'Gather') throw new Error(`${layer.name} reads indices, not rows`);
  if (layer.conv) return gatherPatches(layer, layer.conv, input, options);
  const { rows } = options;
  const { data } = input;
  const K = layer.inputs;
  const total = data.length / K;
  const isRun = rows.length > 0 && rows[rows.length - 1] - rows[0] === rows.length - 1;
  if (!layer.transposedInput && isRun) return data.subarray(rows[0] * K, (rows[0] + rows.length) * K);
  const X = new Float32Array(rows.length * K);
  for (let r = 0; r < rows.length; r++) {
    if (layer.transposedInput) for (let k = 0; k < K; k++) X[r * K + k] = data[k * total + rows[r]];
    else X.set(data.subarray(rows[r] * K, (rows[r] + 1) * K), r * K);
  }
  return X;
}
