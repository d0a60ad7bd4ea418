import { auditFile } from '../audit/audit';
import { groupBy, memo } from '../base/collections';
import { DeviceError, InputError } from '../base/errors';
import { checkpoint, subJob, type Job } from '../base/job';
import { Shelf, useShelf } from '../base/spill';
import { openSpillFile } from '../base/spill-files';
import type { Backend } from '../compute/backend';
import { openCpuBackend } from '../compute/cpu/backend';
import type { Dataset } from '../data/types';
import { writeQdq } from '../export/qdq/model';
import { packedBytes } from '../export/size';
import { foldBatchNorm } from '../model/fold-batch-norm';
import { cutStages } from '../model/stages';
import type { Model } from '../model/types';
import { conflictIn } from '../recipe/conflicts';
import { planRecipe, skipReason } from '../recipe/plan';
import { recipeMetadata, type Recipe } from '../recipe/recipe';
import type { Runtime } from '../runtime/runtime';
import { estimateRun, type Estimate } from './estimate';
import { Evaluator } from './evaluate';
import { FloatPass } from './passes';
import { Previewer } from './preview';
import { quantizeModel, type Quantization } from './quantize';
import { REPORT_VERSION, type Measurement, type MetricName, type Preview, type Report } from './results';
import { listLayers, totalsOf } from './summary';

/** How much of a measured run's progress bar goes to quantizing; the rest is evaluation. */
const QUANTIZING_SHARE = 0.75;

const GUARANTEE =
  'The overflow guarantee covers the sum of code products in each quantized layer. The zero-point term and the bias ' +
  'are added afterwards in a wider register. Products of two activations and skipped layers are not covered.';

let spilling: Promise<void> | undefined;

export interface ProjectParts {
  model: Model;
  calibration: Dataset;
  /** Without it the metric comes from the calibration samples, and reports say so. */
  evaluation: Dataset | null;
  backend: Backend;
  runtime: Runtime;
}

/** The model with its batch normalization folded or not, cut into stages. */
interface Graph {
  pass: FloatPass;
  previewer: Previewer;
}

function dataNotes({ calibration, evaluation }: ProjectParts): string[] {
  const flattering = evaluation ? [] : ['The metric comes from the calibration samples, so it flatters.'];
  return [...new Set([...flattering, ...(calibration.notes ?? []), ...(evaluation?.notes ?? [])])];
}

/** A model with its samples, and everything about them that does not depend on the recipe. */
export class Project {
  private folded: Model | null = null;
  private latest: { key: string; result: Quantization & { model: Model } } | null = null;
  private fallback: Promise<Backend> | null = null;
  private readonly graphs = new Map<Model, Graph>();
  private readonly evaluator: Evaluator;

  constructor(readonly parts: ProjectParts) {
    this.evaluator = new Evaluator(parts.model, parts.evaluation ?? parts.calibration, parts.runtime);
  }

  /** The task's metric, and the float model's score on it. */
  baseline(job: Job = {}): Promise<{ name: MetricName; float: number | null }> {
    return this.evaluator.baseline(job);
  }

  /** The task's metric, from one batch. */
  probe(): Promise<MetricName> {
    return this.evaluator.probe();
  }

  async preview(recipes: Recipe[], job: Job = {}): Promise<Preview[]> {
    for (const recipe of recipes) this.check(recipe);
    const previews = new Map<Recipe, Preview>();
    const groups = groupBy(recipes, (recipe) => recipe.foldBatchNorm);
    for (const [g, alike] of groups.entries()) {
      const part = subJob(job, g / groups.length, (g + 1) / groups.length);
      for (const preview of await this.surviving(() => this.graphFor(alike[0]).previewer.preview(alike, part))) {
        previews.set(preview.recipe, preview);
      }
    }
    return recipes.map((recipe) => previews.get(recipe) as Preview);
  }

  /** What `measure` would take. The first call runs the float model on the preview's samples. */
  async estimate(recipe: Recipe, job: Job = {}): Promise<Estimate> {
    this.check(recipe);
    const { calibration, evaluation } = this.parts;
    const samples = { calibration: calibration.count, evaluation: (evaluation ?? calibration).count };
    return this.surviving(async () => {
      const { pass, previewer } = this.graphFor(recipe);
      return estimateRun(
        pass.model,
        planRecipe(pass.model, recipe),
        this.parts.backend,
        await previewer.traffic(job),
        samples,
      );
    });
  }

  /** The codes of every layer, and the graph that they belong to. */
  async quantize(recipe: Recipe, job: Job = {}): Promise<Quantization & { model: Model }> {
    this.check(recipe);
    await (spilling ??= openSpillFile().then((file) => useShelf(new Shelf(file))));
    const { pass } = this.graphFor(recipe);
    return {
      model: pass.model,
      ...(await this.surviving(() => quantizeModel(pass, this.parts.backend, planRecipe(pass.model, recipe), job))),
    };
  }

  /** Like `quantize`, but keeps its latest result, for the views and exports that ask about one recipe many times. */
  async quantized(recipe: Recipe, job: Job = {}): Promise<Quantization & { model: Model }> {
    const key = JSON.stringify(recipe);
    if (this.latest?.key === key) return this.latest.result;
    this.latest = null;
    const result = await this.quantize(recipe, job);
    this.latest = { key, result };
    return result;
  }

  /** Runs the whole pipeline, writes the file, and then measures and audits those bytes. `keep` is for `quantized`. */
  async measure(recipe: Recipe, job: Job = {}, { keep = false } = {}): Promise<Measurement> {
    const started = performance.now();
    const { calibration, evaluation } = this.parts;
    const { model, plan, layers, reports } = await this[keep ? 'quantized' : 'quantize'](
      recipe,
      subJob(job, 0, QUANTIZING_SHARE),
    );
    await checkpoint(job);
    const file = writeQdq(model, layers, recipeMetadata(recipe));
    const metric = await this.evaluator.measure(file, subJob(job, QUANTIZING_SHARE, 1));
    await checkpoint(job);
    const { accumulator, tile, register, tileOrder } = recipe;
    const audit = auditFile(file, model.name, { accumulator, tile, register, tileOrder });
    const report: Report = {
      version: REPORT_VERSION,
      model: model.name,
      recipe,
      backend: this.parts.backend.kind,
      runtime: this.parts.runtime.description,
      seconds: (performance.now() - started) / 1000,
      metric,
      evaluatedOn: (evaluation ?? calibration).synthetic ? 'synthetic' : evaluation ? 'evaluation' : 'calibration',
      size: { floatBytes: model.bytes, fileBytes: file.length, packedBytes: packedBytes(model, layers) },
      totals: totalsOf(plan, [...reports.values()]),
      layers: listLayers(model, plan, reports),
      audit,
      notes: [GUARANTEE, ...(model.notes ?? []), ...dataNotes(this.parts)],
    };
    return { report, file };
  }

  /** If the GPU fails under `work`, the project moves to the CPU for good, and `work` runs again. */
  async surviving<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      await (this.fallback ??= this.leaveDevice(error));
      return work();
    }
  }

  /** Frees the sessions and the cached statistics. The backend stays with whoever opened it. */
  async dispose(): Promise<void> {
    for (const { pass, previewer } of this.graphs.values()) {
      await previewer.dispose();
      for (const stage of pass.stages) await stage.release();
    }
    await (await this.fallback)?.dispose();
  }

  private async leaveDevice({ message }: DeviceError): Promise<Backend> {
    const backend = await openCpuBackend(message.replace(/^The/, 'the'));
    this.parts.backend = backend;
    const earlier = [...this.graphs.values()].map((graph) => {
      const { pass, previewer } = graph;
      graph.previewer = new Previewer(pass.model, pass.stages, this.parts.calibration.batches, backend);
      return previewer;
    });
    for (const previewer of earlier) await previewer.dispose();
    return backend;
  }

  /** Made on first use. A model with nothing to fold has one graph for both settings. */
  private graphFor(recipe: Recipe): Graph {
    const { calibration, backend } = this.parts;
    const model = recipe.foldBatchNorm ? (this.folded ??= foldBatchNorm(this.parts.model)) : this.parts.model;
    return memo(this.graphs, model, () => {
      const stages = cutStages(model, this.parts.runtime);
      return {
        pass: new FloatPass(model, stages, calibration.batches),
        previewer: new Previewer(model, stages, calibration.batches, backend),
      };
    });
  }

  private check(recipe: Recipe): void {
    const { name, layers } = this.parts.model;
    const conflict = conflictIn(recipe);
    if (conflict) throw new InputError(`recipe: ${conflict}`);
    if (layers.length === 0) {
      throw new InputError(`${name}: nothing to quantize; it has no MatMul, Gemm or Conv with constant weights`);
    }
    const unknown = Object.keys(recipe.overrides).find((key) => !layers.some((layer) => layer.name === key));
    if (unknown !== undefined) throw new InputError(`recipe: overrides "${unknown}", but ${name} has no such layer`);
    if (layers.every((layer) => skipReason(layer, { ...recipe, correctFloatLayers: false }))) {
      const reason = skipReason(layers[0], { ...recipe, correctFloatLayers: false });
      throw new InputError(`${name}: the recipe leaves every layer in float (${reason})`);
    }
  }
}
