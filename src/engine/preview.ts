import { groupBy } from '../base/collections';
import { InputError } from '../base/errors';
import { checkpoint, type Job } from '../base/job';
import { shelf } from '../base/spill';
import type { FloatTensor, Tensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { Scope } from '../compute/scope';
import type { Batch } from '../data/types';
import type { Problem } from '../methods/types';
import { rowCount } from '../model/rows';
import type { Stage } from '../model/stages';
import type { Layer, Model } from '../model/types';
import { calibrationGroups, planRecipe, type LayerPlan, type Plan } from '../recipe/plan';
import type { Recipe } from '../recipe/recipe';
import { backendFor } from './backend-for';
import { calibrate } from './calibration/calibrate';
import type { Traffic } from './estimate';
import { advance, inputsOf, unchanged, type Substitute } from './passes';
import { PREVIEW_ROWS, previewSample, type PreviewSample } from './preview-sample';
import type { Preview, QuantizedLayerReport } from './results';
import { blamingLayer, solveLayer } from './solve-layer';
import { listLayers, reportLayer, totalsOf } from './summary';

/** Cached statistics are dropped, the least recently used first, beyond this size. */
const CACHE_BYTES = 2 ** 28;

interface Survey extends Traffic {
  /** The float input of each stage that is in the sample. */
  inputs: Tensor[][];
}

interface Entry {
  scope: Scope;
  problems: Map<Layer, Problem[]>;
}

/** Solves every layer on its own, from statistics that are gathered once for each activation format. */
export class Previewer {
  private readonly sample: PreviewSample;
  private survey: Survey | null = null;
  /** In order of use. */
  private readonly cache = new Map<string, Entry>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly model: Model,
    private readonly stages: Stage[],
    batches: Batch[],
    private readonly backend: Backend,
  ) {
    this.sample = previewSample(stages, batches);
  }

  preview(recipes: Recipe[], job: Job): Promise<Preview[]> {
    return this.inTurn(() => this.run(recipes, job));
  }

  traffic(job: Job): Promise<Traffic> {
    return this.inTurn(async () => (this.survey ??= await this.readInputs(job)));
  }

  async dispose(): Promise<void> {
    await this.queue;
    this.evict(0);
  }

  /** Calls take turns, so that none drops statistics that another is using. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }

  private async run(recipes: Recipe[], job: Job): Promise<Preview[]> {
    const { model } = this;
    const { inputs } = (this.survey ??= await this.readInputs(job));
    const plans = recipes.map((recipe) => planRecipe(model, recipe));
    const reports = new Map(plans.map((plan) => [plan, new Map<Layer, QuantizedLayerReport>()]));
    for (const [index, input] of inputs.entries()) {
      for (const layer of this.stages[index].layers.filter((each) => this.sample.channels.has(each))) {
        job.onProgress?.({ phase: 'quantizing', detail: layer.name, fraction: index / inputs.length });
        const wanted = plans.filter((plan) => plan.layers.has(layer));
        for (const alike of groupBy(wanted, (plan) => plan.layers.get(layer)?.calibrationKey)) {
          const own = alike.map((plan) => plan.layers.get(layer) as LayerPlan);
          const problems = await blamingLayer(layer, this.problemsFor(index, input, layer, alike[0], job));
          const solutions = await blamingLayer(layer, solveLayer(own, problems, false, job));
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
    let live = batches.map(({ inputs }) => inputs);
    let previous: Substitute[] = [];
    for (const [index, stage] of this.stages.slice(0, -1).entries()) {
      const { layers } = stage;
      job.onProgress?.({ phase: 'calibrating', detail: layers[0].name, fraction: index / this.stages.length });
      live = await advance(stage, live, previous, job);
      previous = layers.map((layer) => unchanged(this.model, layer, live));
      survey.inputs.push(layers.some((layer) => channels.has(layer)) ? inputsOf(layers[0], live) : []);
      const [{ count }] = batches;
      for (const layer of layers) survey.rows.set(layer, rowCount(layer, live[0][layer.input].dims) / count);
      const bytes = Object.values(live[0]).reduce((sum, tensor) => sum + shelf().bytesOf(tensor), 0);
      survey.liveBytes = Math.max(survey.liveBytes, bytes / count);
    }
    return survey;
  }

  private async problemsFor(index: number, input: Tensor[], layer: Layer, plan: Plan, job: Job): Promise<Problem[]> {
    await checkpoint(job);
    const groups = calibrationGroups(plan, this.stages[index].layers);
    const plans = groups.find((group) => group.some((each) => each.layer === layer)) as LayerPlan[];
    const layers = plans.map((each) => each.layer);
    const key = JSON.stringify([layers.map(({ name }) => name), plans[0].calibrationKey]);
    let entry = this.cache.get(key);
    if (!entry) {
      this.evict(CACHE_BYTES);
      const scope = new Scope(await backendFor(layer, this.backend));
      const request = {
        model: this.model,
        plans,
        float: input,
        quantized: input,
        keep: (tensor: FloatTensor) => tensor,
        maxRows: PREVIEW_ROWS,
        channels: this.sample.channels,
        needShift: true,
      };
      const { problems } = await calibrate(scope, request, job).catch((error: unknown) => {
        scope.release();
        throw error;
      });
      entry = { scope, problems: new Map(layers.map((each, l) => [each, problems[l]])) };
    }
    this.cache.delete(key);
    this.cache.set(key, entry);
    return entry.problems.get(layer) as Problem[];
  }

  private evict(limit: number): void {
    let bytes = [...this.cache.values()].reduce((sum, { scope }) => sum + scope.bytes, 0);
    for (const [key, { scope }] of this.cache) {
      if (bytes <= limit) return;
      bytes -= scope.bytes;
      scope.release();
      this.cache.delete(key);
    }
  }
}
