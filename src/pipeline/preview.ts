import { groupBy } from '../base/collections';
import { InputError } from '../base/errors';
import { checkpoint, type Job } from '../base/job';
import { shelf } from '../base/spill';
import type { Tensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { Scope } from '../compute/scope';
import type { Batch } from '../data/types';
import type { Problem } from '../methods/types';
import { rowCount } from '../model/rows';
import type { Stage } from '../model/stages';
import type { Layer, Model } from '../model/types';
import { calibrate, calibrationKey } from './calibrate';
import type { Traffic } from './estimate';
import { backendFor } from './backend-for';
import { advance, inputsOf, unchanged, type Substitute } from './passes';
import { PREVIEW_ROWS, previewSample, type PreviewSample } from './preview-sample';
import type { Recipe } from './recipe';
import type { Preview, QuantizedLayerReport } from './results';
import { skipReason } from './selection';
import { naming, solveLayer } from './solve-layer';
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
    const reports = new Map(recipes.map((recipe) => [recipe, new Map<Layer, QuantizedLayerReport>()]));
    for (const [index, input] of inputs.entries()) {
      for (const layer of this.stages[index].layers.filter((each) => this.sample.channels.has(each))) {
        job.onProgress?.({ phase: 'quantizing', detail: layer.name, fraction: index / inputs.length });
        const wanted = recipes.filter((recipe) => !skipReason(layer, recipe));
        for (const alike of groupBy(wanted, (recipe) => calibrationKey(layer, recipe))) {
          const problems = await naming(layer, this.problemsFor(index, input, layer, alike[0], job));
          const solutions = await naming(layer, solveLayer(layer, problems, alike, false, job));
          alike.forEach((recipe, r) => reports.get(recipe)?.set(layer, reportLayer(layer, recipe, solutions[r])));
        }
      }
    }
    return recipes.map((recipe) => {
      const done = reports.get(recipe) as Map<Layer, QuantizedLayerReport>;
      if (done.size === 0)
        throw new InputError(`${model.name}: the preview’s sample holds no layer that the recipe quantizes`);
      const totals = totalsOf(model, recipe, [...done.values()]);
      return { recipe, totals, layers: listLayers(model, recipe, done), sampling: this.sample.description };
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

  private async problemsFor(
    index: number,
    input: Tensor[],
    layer: Layer,
    recipe: Recipe,
    job: Job,
  ): Promise<Problem[]> {
    await checkpoint(job);
    const keyOf = (other: Layer): string => JSON.stringify(calibrationKey(other, recipe));
    const layers = this.stages[index].layers.filter((l) => !skipReason(l, recipe) && keyOf(l) === keyOf(layer));
    const key = JSON.stringify([layers.map(({ name }) => name), keyOf(layer)]);
    let entry = this.cache.get(key);
    if (!entry) {
      this.evict(CACHE_BYTES);
      const scope = new Scope(await backendFor(layer, this.backend));
      const request = {
        model: this.model,
        layers,
        recipe,
        float: input,
        carried: input,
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
