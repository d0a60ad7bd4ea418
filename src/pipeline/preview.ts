import { groupBy } from '../base/collections';
import { checkpoint, type Job } from '../base/job';
import type { Tensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import { Scope } from '../compute/scope';
import type { Batch } from '../data/types';
import type { Problem } from '../methods/types';
import type { Stage } from '../model/stages';
import type { Layer, Model } from '../model/types';
import { calibrate, calibrationKey } from './calibrate';
import { FloatPass, inputsOf } from './passes';
import type { Recipe } from './recipe';
import type { Preview, QuantizedLayerReport } from './results';
import { skipReason } from './selection';
import { naming, solveLayer } from './solve-layer';
import { listLayers, reportLayer, totalsOf } from './summary';

/** The preview reads the first batches, up to this many samples, tokens or float inputs. */
const SAMPLES = 64;
const TOKENS = 2048;
const FLOAT_INPUTS = 2 ** 19;
const ROWS = 2048;
/** Cached statistics are dropped, the least recently used first, beyond this size. */
const CACHE_BYTES = 2 ** 29;

interface Entry {
  scope: Scope;
  problems: Map<Layer, Problem[]>;
}

function firstBatches(batches: Batch[]): Batch[] {
  let share = 0;
  return batches.filter(({ inputs, count }) => {
    const [{ type, data }] = Object.values(inputs);
    const wanted = share < 1;
    share += Math.max(count / SAMPLES, data.length / (type === 'float32' ? FLOAT_INPUTS : TOKENS));
    return wanted;
  });
}

/** Solves every layer on its own, from statistics that are gathered once for each activation format. */
export class Previewer {
  private readonly pass: FloatPass;
  private readonly sampling: string;
  /** The float input of each stage's layers. */
  private inputs: Tensor[][] | null = null;
  /** In order of use. */
  private readonly cache = new Map<string, Entry>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly model: Model,
    private readonly stages: Stage[],
    batches: Batch[],
    private readonly backend: Backend,
  ) {
    const used = firstBatches(batches);
    this.pass = new FloatPass(model, stages, used);
    const samples = used.reduce((sum, { count }) => sum + count, 0);
    this.sampling = `Each layer is solved on its own, from ${samples} calibration samples (${ROWS} rows at most).`;
  }

  /** Calls take turns, so that none drops statistics that another is using. */
  preview(recipes: Recipe[], job: Job): Promise<Preview[]> {
    const result = this.queue.then(() => this.run(recipes, job));
    this.queue = result.catch(() => undefined);
    return result;
  }

  async dispose(): Promise<void> {
    await this.queue;
    this.evict(0);
  }

  private async run(recipes: Recipe[], job: Job): Promise<Preview[]> {
    const { model } = this;
    const inputs = (this.inputs ??= await this.readInputs(job));
    const reports = new Map(recipes.map((recipe) => [recipe, new Map<Layer, QuantizedLayerReport>()]));
    for (const [index, input] of inputs.entries()) {
      for (const layer of this.stages[index].layers) {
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
      const totals = totalsOf(model, recipe, [...done.values()]);
      return { recipe, totals, layers: listLayers(model, recipe, done), sampling: this.sampling };
    });
  }

  private async readInputs(job: Job): Promise<Tensor[][]> {
    const inputs: Tensor[][] = [];
    let live = this.pass.start;
    for (const [index, { layers }] of this.stages.slice(0, -1).entries()) {
      job.onProgress?.({ phase: 'calibrating', detail: layers[0].name, fraction: 0 });
      live = await this.pass.after(index, live, job);
      inputs.push(inputsOf(layers[0], live));
    }
    return inputs;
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
      const scope = new Scope(this.backend);
      const request = {
        model: this.model,
        layers,
        recipe,
        float: input,
        carried: input,
        maxRows: ROWS,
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
