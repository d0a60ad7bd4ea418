import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { groupBy } from '../base/collections';
import { InputError } from '../base/errors';
import { yieldOrCancel, type Job } from '../base/job';
import type { FloatTensor, Tensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { Scope } from '../compute/scope';
import type { Batch } from '../data/types';
import type { Layer } from '../model/types';
import { calibrationGroups, capsNorm, planRecipe, type LayerPlan, type Plan } from '../recipe/plan';
import type { Recipe } from '../recipe/recipe';
import { Chooser } from './auto/chooser';
import { surveyInputs } from './auto/survey';
import { backendFor } from './backend-for';
import { calibrate } from './calibration/calibrate';
import { isUnreached, paddingFinder, withoutPadding } from './calibration/unpadded';
import { execute, type Stop } from './executor/execute';
import type { StagedGraph } from './executor/graph';
import { noteTraffic, type Traffic } from './executor/traffic';
import { solveCapped, unrounded, type Unrounded } from './preview-cap';
import { PREVIEW_ROWS, previewSample, type PreviewSample } from './preview-sample';
import type { Preview, QuantizedLayerReport } from './results';
import { blamingLayer, solveLayer, type CalibratedLayer } from './solve-layer';
import { listLayers, reportLayer, totalsOf } from './summary';

/** Cached statistics are dropped, the least recently used first, beyond this size. */
const CACHE_BYTES = 2 ** 28;

interface Survey extends Traffic {
  /** The float input of each stage that is in the sample. */
  inputs: Tensor[][];
}

interface Entry extends Unrounded {
  scope: Scope;
}

/** An entry that is too large for the cache still stays until the next one comes, since it is in use. */
function sizeCalculation({ scope }: Entry): number {
  return Math.max(1, Math.min(CACHE_BYTES, scope.bytes));
}

function asCalibrated(plan: LayerPlan): LayerPlan {
  return capsNorm(plan.recipe) ? unrounded(plan) : plan;
}

/** Solves every layer on its own, from statistics that are gathered once for each activation format. */
export class Previewer {
  private readonly sample: PreviewSample;
  private survey: Survey | null = null;
  private readonly cache = new LRUCache<string, Entry>({
    maxSize: CACHE_BYTES,
    sizeCalculation,
    dispose: ({ scope }) => scope.release(),
  });
  /** Calls take turns, so that none drops statistics that another is using. */
  private readonly inTurn = pLimit(1);

  /** Of a big model: it chooses from the preview's own sample, which saves a pass through the model. */
  readonly chooser: Chooser | null;

  constructor(
    private readonly graph: StagedGraph,
    batches: Batch[],
    private readonly backend: Backend,
  ) {
    this.sample = previewSample(graph.stages, batches);
    this.chooser = this.sample.isBig
      ? new Chooser(graph.model, async (take, job) => surveyInputs(graph, (await this.surveyed(job)).inputs, take))
      : null;
  }

  preview(recipes: Recipe[], job: Job): Promise<Preview[]> {
    return this.inTurn(() => this.run(recipes, job));
  }

  traffic(job: Job): Promise<Traffic> {
    return this.surveyed(job);
  }

  dispose(): Promise<void> {
    return this.inTurn(() => this.cache.clear());
  }

  private surveyed(job: Job): Promise<Survey> {
    return this.inTurn(async () => (this.survey ??= await this.readInputs(job)));
  }

  private async run(recipes: Recipe[], job: Job): Promise<Preview[]> {
    const { model, stages } = this.graph;
    const { inputs } = (this.survey ??= await this.readInputs(job));
    const plans = recipes.map((recipe) => planRecipe(model, recipe));
    const reports = new Map(plans.map((plan) => [plan, new Map<Layer, QuantizedLayerReport>()]));
    for (const [index, input] of inputs.entries()) {
      if (isUnreached(stages[index].layers[0], input)) continue;
      for (const layer of stages[index].layers.filter((each) => this.sample.channels.has(each))) {
        job.onProgress?.({ phase: 'quantizing', detail: layer.name, fraction: index / inputs.length });
        const wanted = plans.filter((plan) => plan.layers.has(layer));
        for (const alike of groupBy(
          wanted,
          (plan) => asCalibrated(plan.layers.get(layer) as LayerPlan).calibrationKey,
        )) {
          const own = alike.map((plan) => plan.layers.get(layer) as LayerPlan);
          const entry = await blamingLayer(layer, this.calibrated(index, input, layer, alike[0], job));
          const solving = capsNorm(own[0].recipe)
            ? solveCapped(own, entry, job)
            : solveLayer(own, entry.layers.get(layer) as CalibratedLayer, false, job);
          const solutions = await blamingLayer(layer, solving);
          alike.forEach((plan, p) => reports.get(plan)?.set(layer, reportLayer(own[p], solutions[p])));
        }
      }
    }
    return plans.map((plan) => {
      const { recipe } = plan;
      const done = reports.get(plan) as Map<Layer, QuantizedLayerReport>;
      if (done.size === 0)
        throw new InputError(`${model.name}: the preview’s sample holds no layer that the recipe quantizes`);
      const totals = totalsOf(plan, [...done.values()]);
      return { recipe, totals, layers: listLayers(model, plan, done), sampling: this.sample.description };
    });
  }

  private async readInputs(job: Job): Promise<Survey> {
    const { batches, channels } = this.sample;
    const survey: Survey = { inputs: [], rows: new Map(), liveBytes: 0 };
    const paddingsFor = paddingFinder(this.graph.model, batches);
    const visit = async (stop: Stop): Promise<void> => {
      const { index, layers } = stop;
      job.onProgress?.({ phase: 'calibrating', detail: layers[0].name, fraction: index / this.graph.stages.length });
      noteTraffic(survey, stop, batches[0].count);
      const inputs = layers.some((layer) => channels.has(layer)) ? await stop.inputs() : [];
      const copies = inputs.map(({ type, dims, data }) => ({ type, dims, data: data.slice() }) as Tensor);
      survey.inputs.push(withoutPadding(layers[0], copies, paddingsFor(layers[0]), (tensor) => tensor));
    };
    await execute(this.graph, { batches: batches.map(({ inputs }) => inputs), visit }, job);
    return survey;
  }

  private async calibrated(index: number, input: Tensor[], layer: Layer, plan: Plan, job: Job): Promise<Entry> {
    await yieldOrCancel(job);
    const groups = calibrationGroups(plan, this.graph.stages[index].layers);
    const group = groups.find((members) => members.some((each) => each.layer === layer)) as LayerPlan[];
    const plans = group.map(asCalibrated);
    const layers = plans.map((each) => each.layer);
    const key = JSON.stringify([layers.map(({ name }) => name), plans[0].calibrationKey]);
    let entry = this.cache.get(key);
    if (!entry) {
      const scope = new Scope(await backendFor(layer, this.backend));
      const request = {
        model: this.graph.model,
        plans,
        float: input,
        quantized: input,
        keep: (tensor: FloatTensor) => tensor,
        maxRows: PREVIEW_ROWS,
        channels: this.sample.channels,
        needShift: true,
      };
      const calibration = await calibrate(scope, request, job).catch((error: unknown) => {
        scope.release();
        throw error;
      });
      const sample = capsNorm(group[0].recipe) ? calibration.input.slice(0, 1) : [];
      entry = { scope, sample, layers: new Map(layers.map((each, l) => [each, calibration.layers[l]])) };
    }
    // Solving adds factorizations to an entry, so its size is taken again at each use.
    this.cache.set(key, { ...entry }, { noDisposeOnSet: true });
    return entry;
  }
}
