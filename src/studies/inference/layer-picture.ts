import { InputError } from '../../base/errors';
import type { Job } from '../../base/job';
import { backendFor } from '../../engine/backend-for';
import { transformWeights } from '../../engine/calibration/transform';
import type { Project } from '../../engine/project';
import { readWeights } from '../../model/weights';
import { dequantize } from '../../numerics/dequantize';
import { histogram, type Histogram } from '../../numerics/histogram';
import type { Recipe } from '../../recipe/recipe';

const BINS = 61;
const MOST_CELLS = { across: 384, down: 128 };

/** A matrix with a row for each output. Where a cell covers several values, it holds the one of greatest magnitude. */
export interface HeatMap {
  width: number;
  height: number;
  cells: Float32Array;
  /** The greatest magnitude. */
  peak: number;
}

export interface MatrixPicture {
  histogram: Histogram;
  map: HeatMap;
}

export interface LayerPicture {
  inputs: number;
  outputs: number;
  /** The weights were smoothed or rotated before they were rounded, and are shown that way. */
  transformed: boolean;
  weights: MatrixPicture;
  /** Null for weights that stay float. */
  codes: MatrixPicture | null;
  /** Quantized less float. */
  error: MatrixPicture;
}

/** `values` is [K, C]. */
function heatMap(values: Float32Array | Int8Array, K: number, C: number): HeatMap {
  const [width, height] = [Math.min(K, MOST_CELLS.across), Math.min(C, MOST_CELLS.down)];
  const cells = new Float32Array(width * height);
  for (let k = 0; k < K; k++) {
    for (let c = 0; c < C; c++) {
      const cell = Math.floor((c * height) / C) * width + Math.floor((k * width) / K);
      if (Math.abs(values[k * C + c]) > Math.abs(cells[cell])) cells[cell] = values[k * C + c];
    }
  }
  return { width, height, cells, peak: cells.reduce((most, cell) => Math.max(most, Math.abs(cell)), 0) };
}

function pictureOf(values: Float32Array | Int8Array, K: number, C: number): MatrixPicture {
  const map = heatMap(values, K, C);
  // Codes get a bin each.
  const [end, bins] = values instanceof Int8Array ? [map.peak + 0.5, 2 * map.peak + 1] : [map.peak || 1, BINS];
  return { map, histogram: histogram(values, -end, end, bins) };
}

/** One layer as the measured run leaves it. */
export async function layerPicture(
  project: Project,
  recipe: Recipe,
  name: string,
  job: Job = {},
): Promise<LayerPicture> {
  const { model, layers } = await project.quantized(recipe, job);
  const found = layers.find(({ layer }) => layer.name === name);
  if (!found) throw new InputError(`this recipe does not quantize "${name}"`);
  const { layer, order, weights, transform } = found;
  const { inputs: K, outputs: C } = layer;
  const read = readWeights(model, layer, order);
  const backend = await backendFor(layer, project.parts.backend);
  const float = transform ? (await transformWeights(backend, layer, read, order, transform)).weights : read;
  const error = ('values' in weights ? weights.values : dequantize(weights, C)).map((value, at) => value - float[at]);
  return {
    inputs: K,
    outputs: C,
    transformed: transform !== null,
    weights: pictureOf(float, K, C),
    codes: 'codes' in weights ? pictureOf(weights.codes, K, C) : null,
    error: pictureOf(error, K, C),
  };
}
