import type { Job } from '../base/job';
import { floatTensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { withScope } from '../compute/scope';
import type { QuantizedLayer } from '../export/types';
import { needsShift } from '../methods/systems';
import type { Solution } from '../methods/types';
import type { Layer } from '../model/types';
import { nativeWeights } from '../model/weights';
import { dequantize } from '../numerics/dequantize';
import { gridOf } from '../numerics/grid';
import { calibrate, sharingStatistics } from './calibrate';
import { scaleBytes } from './layout';
import { backendFor } from './backend-for';
import { advance, inputsOf, unchanged, type FloatPass, type Substitute } from './passes';
import type { Recipe } from './recipe';
import type { QuantizedLayerReport } from './results';
import { recipeFor, skipReason } from './selection';
import { naming, solveLayer } from './solve-layer';
import { reportLayer } from './summary';

export interface Quantization {
  layers: QuantizedLayer[];
  reports: Map<Layer, QuantizedLayerReport>;
}

function weightsOf(layer: Layer, recipe: Recipe, solution: Solution): QuantizedLayer['weights'] {
  if (recipe.weights === 'float') return { values: solution.values as Float32Array };
  const { format, levels } = gridOf(recipe.weights);
  return {
    bits: format.bits,
    levels: format.integer ? null : levels,
    scaleBytes: scaleBytes(recipe, layer.inputs, layer.outputs),
    codes: solution.codes as Int8Array,
    scales: solution.scales,
    groupSize: solution.groupSize,
  };
}

/** Quantizes the layers in sequence, each against the input that the layers before it really give. */
export async function quantizeModel(
  pass: FloatPass,
  backend: Backend,
  recipe: Recipe,
  job: Job,
): Promise<Quantization> {
  const { model, stages } = pass;
  const chosen = model.layers.filter((layer) => !skipReason(layer, recipe));
  const result: Quantization = { layers: [], reports: new Map() };
  let float = pass.start;
  let carried = pass.start;
  let previous: Substitute[] = [];

  for (let index = 0; result.layers.length < chosen.length; index++) {
    const stage = stages[index];
    const fraction = result.layers.length / chosen.length;
    job.onProgress?.({ phase: 'quantizing', detail: stage.layers[0].name, fraction });
    float = await pass.after(index, float, job);
    carried = result.layers.length ? await advance(stage, carried, previous, job) : float;

    const substitutes = new Map<Layer, Substitute>();
    const here = stage.layers.filter((layer) => chosen.includes(layer));
    for (const layers of sharingStatistics(here, recipe)) {
      const request = {
        model,
        layers,
        recipe,
        float: inputsOf(layers[0], float),
        carried: inputsOf(layers[0], carried),
        maxRows: recipe.calibrationRows,
        needShift: layers.some((layer) => needsShift(recipeFor(layer, recipe).method)),
      };
      await withScope(await backendFor(layers[0], backend), async (scope) => {
        const { transform, quantizer, cast, inputs, problems } = await naming(
          layers[0],
          calibrate(scope, request, job),
        );
        for (const [l, layer] of layers.entries()) {
          const [solution] = await naming(layer, solveLayer(layer, problems[l], [recipe], true, job));
          const own = recipeFor(layer, recipe);
          const weights = weightsOf(layer, own, solution);
          const values = 'values' in weights ? weights.values : dequantize(weights, layer.outputs);
          const bias = own.biasCorrection ? solution.bias : null;
          const order = recipe.tileOrder;
          result.layers.push({
            layer,
            order,
            weights,
            transform,
            activation: quantizer,
            cast,
            biasCorrection: bias,
          });
          result.reports.set(layer, reportLayer(layer, recipe, solution));
          substitutes.set(layer, {
            inputs,
            weight: floatTensor(nativeWeights(layer, values, order), layer.weightDims),
            biasCorrection: bias ?? new Float32Array(layer.outputs),
          });
        }
      });
    }
    previous = stage.layers.map((layer) => substitutes.get(layer) ?? unchanged(model, layer, carried));
  }
  return result;
}
