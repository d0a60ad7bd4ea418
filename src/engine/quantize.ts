import type { Job } from '../base/job';
import { shelf } from '../base/spill';
import { floatTensor, type FloatTensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { withScope } from '../compute/scope';
import type { QuantizedLayer } from '../export/types';
import { needsShift } from '../methods/systems';
import type { Solution } from '../methods/types';
import type { Layer } from '../model/types';
import { nativeWeights } from '../model/weights';
import { dequantize } from '../numerics/dequantize';
import { gridOf } from '../numerics/grid';
import { scaleBytes } from '../recipe/layout';
import { calibrationGroups, type Plan } from '../recipe/plan';
import type { Recipe } from '../recipe/recipe';
import { backendFor } from './backend-for';
import { calibrate, preparedInput } from './calibration/calibrate';
import { advance, inputsOf, unchanged, type FloatPass, type Substitute } from './passes';
import type { QuantizedLayerReport } from './results';
import { blamingLayer, solveLayer } from './solve-layer';
import { reportLayer } from './summary';

export interface Quantization {
  plan: Plan;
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
export async function quantizeModel(pass: FloatPass, backend: Backend, plan: Plan, job: Job): Promise<Quantization> {
  const { model, stages } = pass;
  const { recipe } = plan;
  const result: Quantization = { plan, layers: [], reports: new Map() };
  let float = pass.start;
  let carried = pass.start;
  let previous: Substitute[] = [];

  for (let index = 0; result.layers.length < plan.layers.size; index++) {
    const stage = stages[index];
    const fraction = result.layers.length / plan.layers.size;
    job.onProgress?.({ phase: 'quantizing', detail: stage.layers[0].name, fraction });
    float = await pass.after(index, float, job);
    carried = result.layers.length ? await advance(stage, carried, previous, job) : float;

    const substitutes = new Map<Layer, Substitute>();
    for (const plans of calibrationGroups(plan, stage.layers)) {
      const layers = plans.map(({ layer }) => layer);
      const request = {
        model,
        plans,
        float: inputsOf(layers[0], float),
        quantized: inputsOf(layers[0], carried),
        keep: (tensor: FloatTensor) => shelf().keep(tensor),
        maxRows: recipe.calibrationRows,
        needShift: plans.some(({ setting }) => needsShift(setting.method)),
      };
      await withScope(await backendFor(layers[0], backend), async (scope) => {
        const { transform, quantizer, cast, problems } = await blamingLayer(layers[0], calibrate(scope, request, job));
        for (const [l, layer] of layers.entries()) {
          const [solution] = await blamingLayer(layer, solveLayer([plans[l]], problems[l], true, job));
          const own = plans[l].recipe;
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
          result.reports.set(layer, reportLayer(plans[l], solution));
          substitutes.set(layer, {
            inputs: await Promise.all(
              request.quantized.map((batch) =>
                preparedInput(backend, result.layers[result.layers.length - 1], batch as FloatTensor),
              ),
            ),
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
