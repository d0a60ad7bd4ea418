// What a transform is chosen from: one input's batches, and the weights of the layers that read it.
import { floatTensor, type FloatTensor } from '../base/tensor';
import { addMoments, raisePeaks } from '../compute/host/scans';
import { derived } from '../methods/cache';
import { channelsOf, type Channels } from '../model/channels';
import { groupChannels, inputChannels } from '../model/rows';
import type { Layer } from '../model/types';
import type { InputOrder } from '../onnx/types';

/** Calls `visit` for each run of a [K, C] matrix whose weights multiply one channel of the input, with its first column. */
export function forEachRun(
  layer: Layer,
  weights: Float32Array,
  order: InputOrder,
  visit: (run: Float32Array, channel: number, column: number) => void,
): void {
  const { inputs: K, groups } = layer;
  const C = weights.length / K;
  const [channels, width] = [groupChannels(layer), C / groups];
  for (let k = 0; k < K; k++) {
    const channel = order === 'channels-last' ? k % channels : Math.floor(k / (K / channels));
    for (let g = 0; g < groups; g++)
      visit(weights.subarray(k * C + g * width, k * C + (g + 1) * width), g * channels + channel, g * width);
  }
}

/** One value for each channel, shaped to broadcast over a layer's input. */
export function byChannel(values: Float32Array, { count, trailing }: Channels): FloatTensor {
  return floatTensor(values, [count, ...new Array<number>(trailing).fill(1)]);
}

export type SizeRule = 'peak' | 'rms';

export class Site {
  /** What the transforms so far subtract from each channel. */
  centres: Float32Array | null = null;
  private readonly count: number;

  /** `weights` are [K, C] for each layer. `batches` are those of the float model. */
  constructor(
    readonly layers: Layer[],
    private readonly weights: Float32Array[],
    private readonly order: InputOrder,
    private readonly batches: FloatTensor[],
  ) {
    this.count = channelsOf(layers[0]).count;
  }

  /** Each channel's mean and mean square. */
  moments(): [Float64Array, Float64Array] {
    return derived(this.batches, ['moments'], () => {
      const [sums, squares] = [new Float64Array(this.count), new Float64Array(this.count)];
      let values = 0;
      for (const { data, dims } of this.batches) {
        const { inner } = inputChannels(this.layers[0], dims);
        values += data.length / this.count;
        if (inner === 1) addMoments(data, sums, squares);
        for (let at = 0, c = 0; inner > 1 && at < data.length; c = (c + 1) % this.count) {
          let [sum, square] = [0, 0];
          for (const end = at + inner; at < end; at++) {
            sum += data[at];
            square += data[at] * data[at];
          }
          sums[c] += sum;
          squares[c] += square;
        }
      }
      return [sums, squares].map((totals) => totals.map((total) => total / (values || 1))) as [
        Float64Array,
        Float64Array,
      ];
    });
  }

  /** Of each channel of the input. After centring, a peak is at most the old one plus the centre. */
  inputSizes(rule: SizeRule): Float32Array {
    const centre = (c: number): number => this.centres?.[c] ?? 0;
    if (rule === 'rms') {
      const [means, squares] = this.moments();
      return Float32Array.from(squares, (square, c) =>
        Math.sqrt(Math.max(0, square - centre(c) * (2 * means[c] - centre(c)))),
      );
    }
    const peaks = new Float32Array(this.count);
    for (const { data, dims } of this.batches) {
      const axis = inputChannels(this.layers[0], dims);
      raisePeaks(
        peaks,
        this.centres ? data.map((x, at) => x - centre(Math.floor(at / axis.inner) % axis.length)) : data,
        axis,
      );
    }
    return peaks;
  }

  /** Of the weights that multiply each channel. Sums of squares stand for their means, which differ by one factor. */
  weightSizes(rule: SizeRule): Float32Array {
    const sizes = new Float32Array(this.count);
    this.layers.forEach((layer, l) =>
      forEachRun(layer, this.weights[l], this.order, (run, channel) => {
        let size = sizes[channel];
        for (let i = 0; i < run.length; i++)
          size = rule === 'peak' ? Math.max(size, Math.abs(run[i])) : size + run[i] * run[i];
        sizes[channel] = size;
      }),
    );
    return rule === 'peak' ? sizes : sizes.map(Math.sqrt);
  }
}
