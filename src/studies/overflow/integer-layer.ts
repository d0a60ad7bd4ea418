import { InputError } from '../../base/errors';
import { yieldOrCancel, type Job } from '../../base/job';
import { floatTensor, sizeOf, type FloatTensor } from '../../base/tensor';
import type { CodedWeights, QuantizedLayer } from '../../export/types';
import { mapBias } from '../../model/bias';
import { gatherRows, rowCount } from '../../model/rows';
import type { Layer, Model } from '../../model/types';
import { constantsOf, nodeOf } from '../../model/weight-store';
import { tileCodes, type TileAdder, type TiledCodes } from '../../numerics/tiled-sums';
import { permute } from '../../onnx/layout';
import { hasIntegerInput, inputCodes, zeroOperand } from './input-codes';

/** Rows go through in pieces of about this many products, between which a job can be cancelled. */
const CHUNK_PRODUCTS = 2 ** 21;

/** A layer whose products are of two integer codes. */
export type IntegerLayer = QuantizedLayer & { weights: CodedWeights };

export function isIntegerLayer(quantized: QuantizedLayer): quantized is IntegerLayer {
  const { layer, weights } = quantized;
  return hasIntegerInput(quantized) && layer.op !== 'Gather' && 'codes' in weights && !weights.levels;
}

/** The tiles of each convolution group. */
export function tilesOf({ layer, weights }: IntegerLayer, tile: number | null): TiledCodes[] {
  const { inputs: K, outputs: C, groups } = layer;
  if (weights.groupSize < K && weights.groupSize % (tile ?? K) !== 0) {
    throw new InputError(`layer "${layer.name}": its weight scale changes inside a tile, so its sums are not integers`);
  }
  const codes = permute(weights.codes, [K, C], [1, 0]);
  const size = codes.length / groups;
  return Array.from({ length: groups }, (_, g) => tileCodes(codes.subarray(g * size, (g + 1) * size), K, tile));
}

function outputDims(layer: Layer, dims: readonly number[]): number[] {
  const { conv, outputs } = layer;
  if (!conv) return layer.op === 'Gemm' ? [rowCount(layer, dims), outputs] : [...dims.slice(0, -1), outputs];
  const rank = conv.kernel.length;
  const spatial = conv.kernel.map((_, axis) => {
    const only = (values: number[]): number[] => values.filter((_, i) => i % rank === axis);
    const [kernel, strides, dilations, pads] = [conv.kernel, conv.strides, conv.dilations, conv.pads].map(only);
    return rowCount({ ...layer, conv: { ...conv, kernel, strides, dilations, pads } }, [1, 1, dims[axis + 2]]);
  });
  return [dims[0], outputs, ...spatial];
}

/** The layer's bias with its correction. It repeats over [rows, C]; a Gemm's may differ between rows. */
function biasOf(model: Model, { layer, biasCorrection }: IntegerLayer): Float32Array {
  const name = nodeOf(model, layer).input[2];
  const bias = name ? constantsOf(model)(name) : null;
  return mapBias(bias, layer.outputs, (value, c) => value + (biasCorrection?.[c] ?? 0)).data;
}

/** The layer as integer hardware runs it, from its transformed input to its output. Its tiles go through `adder`. */
export function integerLayer(
  model: Model,
  quantized: IntegerLayer,
  tile: number | null,
  adder: TileAdder,
): (input: FloatTensor, job: Job) => Promise<FloatTensor> {
  const { layer, order, weights, startCodes } = quantized;
  const zeroPoint = zeroOperand(quantized);
  const { inputs: K, outputs: C } = layer;
  const width = C / layer.groups;
  const groups = tilesOf(quantized, tile);
  const bias = biasOf(model, quantized);
  const { T, tiles } = groups[0];
  const tilesToAScale = Math.ceil(Math.min(weights.groupSize, K) / T);
  const chunk = Math.ceil(CHUNK_PRODUCTS / (K * width));

  /** Tiles that share a scale meet in the outer register, which cannot overflow, and then lose the zero-point term. The bias is added in float, so its code goes too. */
  function finish(sums: Int32Array, at: number, { positive, negative }: TiledCodes, slot: number, c: number): number {
    let value = 0;
    for (let first = 0, row = 0; first < tiles; first += tilesToAScale, row += C) {
      let outer = first === 0 && startCodes ? -startCodes[c] : 0;
      let codeSum = 0;
      for (let t = first; t < Math.min(first + tilesToAScale, tiles); t++) {
        outer += sums[at + t];
        codeSum += positive[slot + t] - negative[slot + t];
      }
      value += (outer - zeroPoint * codeSum) * weights.scales[row + c];
    }
    return value;
  }

  return async (input, job) => {
    const { centred, scaleOf } = inputCodes(quantized, input);
    const dims = outputDims(layer, input.dims);
    const positions = layer.conv ? sizeOf(dims.slice(2)) : 1;
    const output = new Float32Array(sizeOf(dims));
    const count = output.length / C;
    for (let from = 0; from < count; from += chunk) {
      const rows = Int32Array.from({ length: Math.min(chunk, count - from) }, (_, r) => from + r);
      for (const [group, tiled] of groups.entries()) {
        await yieldOrCancel(job);
        const patches = gatherRows(layer, floatTensor(centred, input.dims), { group, order, rows });
        const codes = new Int16Array(patches.length);
        for (let i = 0; i < codes.length; i++) codes[i] = patches[i] + zeroPoint;
        const sums = adder.run(codes, tiled, startCodes?.slice(group * width));
        rows.forEach((row, r) => {
          const corner = Math.floor(row / positions) * C * positions + (row % positions);
          for (let j = 0, c = group * width; j < width; j++, c++) {
            const product = finish(sums, (r * width + j) * tiles, tiled, j * tiles, c) * scaleOf(row, positions);
            output[corner + c * positions] = product + bias[(row * C + c) % bias.length];
          }
        });
      }
    }
    return floatTensor(output, dims);
  };
}
