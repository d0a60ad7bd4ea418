import { InputError, ResourceError } from '../base/errors';
import type { Job } from '../base/job';
import { discard, disposable } from '../base/memory';
import { sha256 } from '../base/sha256';
import { floatTensor, type FloatTensor, type Tensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { withScope } from '../compute/scope';
import { datasetDigest } from '../data/digest';
import type { Padding } from '../data/padding';
import type { Dataset } from '../data/types';
import type { QuantizedLayer } from '../export/types';
import { toNative } from '../export/weights';
import { needsShift } from '../methods/systems';
import type { Solution } from '../methods/types';
import type { Layer, Model } from '../model/types';
import { isLarge, weightStore } from '../model/weight-store';
import { dequantize } from '../numerics/dequantize';
import { gridOf } from '../numerics/grid';
import { scaleBytes } from '../recipe/layout';
import { needsNoData } from '../recipe/no-data';
import { calibrationGroups, type LayerPlan, type Plan } from '../recipe/plan';
import type { Recipe } from '../recipe/recipe';
import { backendFor } from './backend-for';
import { attentionRounding } from './calibration/attention';
import { calibrate, preparedInput } from './calibration/calibrate';
import { withoutPadding, paddingFinder, isUnreached, UNREACHED } from './calibration/unpadded';
import { execute, type Stop } from './executor/execute';
import type { StagedGraph } from './executor/graph';
import { layerWeight, type LayerWeight } from './executor/layer-weight';
import type { PassMemory } from './executor/pass';
import { Journal, type SolvedLayer } from './journal';
import type { QuantizedLayerReport } from './results';
import { blamingLayer, solveLayer, startsFromBias } from './solve-layer';
import { errorCauses, reportLayer } from './summary';

export interface Quantization {
  /** With its batch normalization folded, if the recipe asks for that. */
  model: Model;
  plan: Plan;
  layers: QuantizedLayer[];
  reports: Map<Layer, QuantizedLayerReport>;
  /** Where the codes of a large model are. */
  journal: Journal | null;
  /** How many layers were taken from a run that had been stopped. */
  resumed: number;
}

export interface QuantizeRequest {
  graph: StagedGraph;
  backend: Backend;
  plan: Plan;
  calibration: Dataset;
  memory?: PassMemory;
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

/** The values that a layer's codes stand for, in the layer's own layout. */
export function quantizedWeight({ layer, weights, order }: QuantizedLayer): LayerWeight {
  return layerWeight(layer, () => {
    const values = 'values' in weights ? weights.values : disposable(dequantize(weights, layer.outputs));
    return Promise.resolve(floatTensor(toNative(layer, values, order), layer.weightDims));
  });
}

/** Calibrates and solves layers that share their statistics. `done` takes each as soon as it is solved. */
async function solveGroup(
  { graph, backend }: QuantizeRequest,
  plans: LayerPlan[],
  paddings: (Padding | null)[],
  stop: Stop,
  job: Job,
  done: (solved: SolvedLayer, place: number) => Promise<void>,
): Promise<void> {
  const [{ layer: first, recipe }] = plans;
  const [exact, substituted] = [await stop.inputs('float'), await stop.inputs('substituted')];
  const float = withoutPadding(first, exact, paddings, stop.keep);
  const request = {
    model: graph.model,
    plans,
    float,
    quantized: substituted === exact ? float : withoutPadding(first, substituted, paddings, stop.keep),
    keep: stop.keep,
    maxRows: recipe.calibrationRows,
    needShift: plans.some(({ setting }) => needsShift(setting.method)),
  };
  await withScope(await backendFor(first, backend), async (scope) => {
    const { transform, quantizer, cast, layers, inputErrors } = await blamingLayer(
      first,
      calibrate(scope, request, job),
    );
    for (const [p, plan] of plans.entries()) {
      const { layer, recipe: own } = plan;
      const [solution] = await blamingLayer(layer, solveLayer([plan], layers[p], true, job));
      for (const problem of layers[p].problems) discard(disposable(problem.weights));
      const weights = weightsOf(layer, own, solution);
      const changesBias = own.biasCorrection || (startsFromBias(plan) && solution.bias.some(Boolean));
      const { offset } = layers[p];
      const biasCorrection = changesBias ? solution.bias.map((value, c) => value + (offset?.[c] ?? 0)) : offset;
      const quantized = {
        layer,
        order: own.tileOrder,
        weights,
        transform,
        activation: quantizer,
        cast,
        subtractsZeroPoint: own.zeroPoints === 'both',
        startCodes: solution.startCodes,
        biasCorrection,
      };
      const causes = errorCauses(layers[p].problems, solution, inputErrors[p]);
      await done({ quantized, report: { ...reportLayer(plan, solution), causes } }, p);
    }
  });
}

async function openJournal(
  { graph: { model, runtime }, backend, plan, calibration }: QuantizeRequest,
  job: Job,
): Promise<Journal | null> {
  if (!isLarge(model)) return null;
  const layers = model.layers.map(({ name, weightDims }) => [name, weightDims]);
  return Journal.open([layers, plan.recipe, await datasetDigest(calibration), backend.kind, runtime.kind], job);
}

/**
 * Tells a layer's problem from any other that has the same journal. Hashing a model of gigabytes before the run would
 * be slow, so its weights are hashed as they are read, and a batch of its input stands for all that comes before it.
 */
async function fingerprintsOf(model: Model, plans: LayerPlan[], stop: Stop): Promise<string[]> {
  const [input] = await stop.inputs('substituted');
  const hashes = [await sha256(input.data)];
  for (const { layer } of plans) hashes.push(await sha256((weightStore(model).weightOf(layer) as FloatTensor).data));
  return plans.map(({ layer }) => JSON.stringify([layer.name, ...hashes]));
}

/** Quantizes the layers in sequence, each against the input that the layers before it really give. */
export async function quantizeModel(request: QuantizeRequest, job: Job): Promise<Quantization> {
  const { graph, backend, plan, calibration, memory } = request;
  const { model } = graph;
  const journal = await openJournal(request, job);
  const result: Quantization = { model, plan, layers: [], reports: new Map(), journal, resumed: 0 };

  const paddingsFor = paddingFinder(model, calibration.batches);

  async function visit(stop: Stop): Promise<void> {
    const fraction = result.layers.length / plan.layers.size;
    job.onProgress?.({ phase: 'quantizing', detail: stop.layers[0].name, fraction });
    const accept = ({ quantized, report }: SolvedLayer): void => {
      const { layer, biasCorrection: correction } = quantized;
      result.layers.push(quantized);
      result.reports.set(layer, report);
      const prepare = (input: Tensor): Promise<Tensor> => preparedInput(backend, quantized, input as FloatTensor);
      stop.substitute(layer, { weight: quantizedWeight(quantized), prepare, correction });
    };
    for (const plans of calibrationGroups(plan, stop.layers)) {
      const [{ layer: first }] = plans;
      if (!needsNoData(plan.recipe) && isUnreached(first, await stop.inputs())) {
        for (const { layer } of plans) {
          plan.layers.delete(layer);
          plan.skipped.set(layer, UNREACHED);
        }
        continue;
      }
      const fingerprints = journal ? await fingerprintsOf(model, plans, stop) : [];
      const found = plans.flatMap(({ layer }, p) => journal?.find(fingerprints[p], layer) ?? []);
      if (found.length === plans.length) {
        found.forEach(accept);
        result.resumed += found.length;
      } else {
        await solveGroup(request, plans, paddingsFor(first), stop, job, async (solved, p) =>
          accept((await journal?.add(fingerprints[p], solved)) ?? solved),
        );
      }
    }
    if (result.layers.length === plan.layers.size) stop.finish();
  }

  try {
    await execute(graph, { batches: calibration.batches.map(({ inputs }) => inputs), visit, float: { memory } }, job);
    if (plan.recipe.include.includes('attention')) {
      result.model = {
        ...model,
        attention: await attentionRounding(model, plan.recipe, calibration, graph, { signal: job.signal }),
      };
    }
    if (result.layers.length === 0)
      throw new InputError(`${calibration.name}: every layer’s input is empty or all zeros on these samples`);
  } catch (error) {
    journal?.close();
    throw journal ? withKeptStages(error) : error;
  }
  return result;
}

/** Says what survives of a journalled run that ran out of memory or storage. Any other error stays as it is. */
export function withKeptStages(error: unknown): unknown {
  const isAllocation = error instanceof RangeError && /alloc|memory/i.test(error.message);
  if (!isAllocation && !(error instanceof ResourceError)) return error;
  const cause = isAllocation ? `Out of memory (${error.message})` : error.message.replace(/\.$/, '');
  return new ResourceError(`${cause}. The layers that were solved are kept, and the same run goes on from there.`, {
    cause: error,
  });
}
