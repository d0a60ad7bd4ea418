import { auditProto } from '../audit/audit';
import { groupBy, memo } from '../base/collections';
import { stored } from '../base/disk';
import { DeviceError, InputError } from '../base/errors';
import { subJob, yieldOrCancel, type Job } from '../base/job';
import { listed } from '../base/wording';
import type { Backend } from '../compute/backend';
import { openCpuBackend } from '../compute/cpu/backend';
import { givenOptions, type DataOptions, type TaskName } from '../data/options';
import type { Batch, Dataset } from '../data/types';
import { qdqModel } from '../export/qdq/model';
import { packedBytes } from '../export/size';
import { foldBatchNorm } from '../model/fold-batch-norm';
import type { Model } from '../model/types';
import { isLarge } from '../model/weight-store';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import { decodeFile } from '../onnx/read';
import { modelBytes } from '../onnx/write';
import { conflictIn } from '../recipe/conflicts';
import { idleSettings } from '../recipe/idle';
import { planRecipe, skipReason, type Plan } from '../recipe/plan';
import { recipeMetadata, type Recipe } from '../recipe/recipe';
import type { Runtime } from '../runtime/runtime';
import type { MetricName } from '../tasks/metric-table';
import { Chooser } from './auto/chooser';
import { survey } from './auto/survey';
import { backendNotes } from './backend-for';
import { UNREACHED } from './calibration/unpadded';
import { estimateRun, type Estimate } from './estimate';
import { Evaluator, type Outputs } from './evaluate';
import { releaseGraph, stagedGraph, type StagedGraph } from './executor/graph';
import { PassMemory } from './executor/pass';
import { Previewer } from './preview';
import { quantizeModel, withKeptStages, type Quantization } from './quantize';
import {
  measurementOf,
  REPORT_VERSION,
  RESUMED,
  type Measurement,
  type Metric,
  type Preview,
  type Report,
} from './results';
import { ruinOf } from './ruin';
import { listLayers, totalsOf } from './summary';

/** How much of a measured run's progress bar goes to quantizing; the rest is evaluation. */
const QUANTIZING_SHARE = 0.75;
const CHOOSING_SHARE = 0.1;

const FLOAT_MEMORY_BYTES = 2 ** 28;
export interface ProjectParts {
  model: Model;
  calibration: Dataset;
  /** Without it the metric comes from the calibration samples, and reports say so. */
  evaluation: Dataset | null;
  /** How the samples were read, for reports. */
  options?: Partial<DataOptions>;
  backend: Backend;
  runtime: Runtime;
}

/** The model with its batch normalization folded or not, cut into stages. */
interface Graph {
  staged: StagedGraph;
  /** From its second run on, a small model keeps its float activations. */
  memory?: PassMemory;
  previewer: Previewer;
  chooser: Chooser;
}

function dataNotes({ calibration, evaluation }: ProjectParts): string[] {
  const flattering = evaluation ? [] : ['The metric comes from the calibration samples, so it flatters.'];
  return [...new Set([...flattering, ...(calibration.notes ?? []), ...(evaluation?.notes ?? [])])];
}

function unreachedNotes({ skipped }: Plan): string[] {
  const names = [...skipped].flatMap(([{ name }, reason]) => (reason === UNREACHED ? `"${name}"` : []));
  return names.length > 0
    ? [`Warning: no calibration sample reaches ${listed(names)}. Such a layer stays float; add samples that use it.`]
    : [];
}

/** A model with its samples, and everything about them that does not depend on the recipe. */
export class Project {
  private folded: Model | null = null;
  private latest: { key: string; result: Quantization; unfinished?: boolean } | null = null;
  private fallback: Promise<Backend> | null = null;
  private readonly graphs = new Map<Model, Graph>();
  private readonly evaluator: Evaluator;

  constructor(readonly parts: ProjectParts) {
    this.evaluator = new Evaluator(parts.model, parts.evaluation ?? parts.calibration, parts);
  }

  /** These two are known after `probe`, or a run. */
  get task(): TaskName | null {
    return this.evaluator.task;
  }

  get taskNotes(): string[] {
    return this.evaluator.notes;
  }

  /** The task's metric, and the float model's score on it. */
  baseline(job: Job = {}): Promise<{ name: MetricName; float: number | null }> {
    return this.surviving(() => this.evaluator.baseline(job));
  }

  /** The task's metric, from one batch. */
  probe(): Promise<MetricName> {
    return this.surviving(() => this.evaluator.probe());
  }

  /** The ordinary recipe that `auto` stands for. Any other recipe stands for itself. */
  resolve(recipe: Recipe, job: Job = {}): Promise<Recipe> {
    return this.chosenBy(({ chooser }) => chooser, recipe, job);
  }

  async preview(given: Recipe[], job: Job = {}): Promise<Preview[]> {
    const recipes: Recipe[] = [];
    const quickest = ({ previewer, chooser }: Graph): Chooser => previewer.chooser ?? chooser;
    for (const recipe of given) recipes.push(await this.chosenBy(quickest, recipe, subJob(job, 0, 0)));
    const previews = new Map<Recipe, Preview>();
    const groups = groupBy(recipes, (recipe) => recipe.foldBatchNorm);
    for (const [g, alike] of groups.entries()) {
      const part = subJob(job, g / groups.length, (g + 1) / groups.length);
      for (const preview of await this.surviving(() => this.graphFor(alike[0]).previewer.preview(alike, part))) {
        previews.set(preview.recipe, preview);
      }
    }
    return recipes.map((chosen, r) => ({
      ...(previews.get(chosen) as Preview),
      recipe: given[r],
      ...(given[r].auto && { chosen }),
    }));
  }

  /** What `measure` would take. The first call runs the float model on the preview's samples. */
  async estimate(recipe: Recipe, job: Job = {}): Promise<Estimate> {
    this.check(recipe);
    const { calibration, evaluation } = this.parts;
    // In samples of the first batch's size, which is the one that is run.
    const sizeIn = ({ inputs }: Batch): number => Object.values(inputs)[0].data.length;
    const unit = sizeIn(calibration.batches[0]) / calibration.batches[0].count;
    const countOf = ({ batches }: Dataset): number =>
      batches.reduce((sum, batch) => sum + (unit ? sizeIn(batch) / unit : batch.count), 0);
    const samples = { calibration: countOf(calibration), evaluation: countOf(evaluation ?? calibration) };
    return this.surviving(async () => {
      const { staged, previewer } = this.graphFor(recipe);
      return estimateRun(
        staged,
        planRecipe(staged.model, recipe),
        this.parts.backend,
        await previewer.traffic(job),
        samples,
      );
    });
  }

  /** The codes of every layer, and the graph that they belong to. */
  async quantize(recipe: Recipe, job: Job = {}): Promise<Quantization> {
    const result = await this.solve(await this.resolve(recipe, subJob(job, 0, 0)), job);
    result.journal?.remove();
    return result;
  }

  /** Like `quantize`, but keeps its latest result, for the views and exports that ask about one recipe many times. */
  async quantized(given: Recipe, job: Job = {}): Promise<Quantization> {
    const recipe = await this.resolve(given, subJob(job, 0, 0));
    const key = JSON.stringify(recipe);
    if (this.latest?.key === key) return this.latest.result;
    this.dropLatest();
    const result = await this.solve(recipe, job);
    this.latest = { key, result };
    return result;
  }

  /** Runs the whole pipeline, writes the file, and then measures and audits those bytes. `keep` is for `quantized`. */
  async measure(given: Recipe, job: Job = {}, { keep = false } = {}): Promise<Measurement> {
    const started = performance.now();
    const choosing = given.auto ? CHOOSING_SHARE : 0;
    const recipe = await this.resolve(given, subJob(job, 0, choosing));
    const quantization = await this[keep ? 'quantized' : 'solve'](recipe, subJob(job, choosing, QUANTIZING_SHARE));
    const { journal } = quantization;
    const kept = keep ? this.latest : null;
    if (kept) kept.unfinished = true;
    try {
      const measurement = await this.surviving(() =>
        this.assess(quantization, given, started, subJob(job, QUANTIZING_SHARE, 1)),
      );
      if (kept) kept.unfinished = false;
      else journal?.remove();
      return measurement;
    } catch (error) {
      throw journal ? withKeptStages(error) : error;
    } finally {
      if (!keep) journal?.close();
    }
  }

  /** Scores an export: a file that was written from the model, or whatever gives a batch's outputs. */
  score(written: ModelProto | Outputs, job: Job = {}): Promise<Metric> {
    return this.surviving(() =>
      typeof written === 'function'
        ? this.evaluator.measureOutputs(written, job)
        : this.evaluator.measure(written, job),
    );
  }

  /** If the GPU fails under `work`, the project moves to the CPU for good, and `work` runs again. */
  async surviving<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      // They may have been on the device.
      for (const { memory } of this.graphs.values()) await memory?.release();
      await (this.fallback ??= this.leaveDevice(error));
      return work();
    }
  }

  /**
   * Frees the sessions and the cached statistics. The backend stays with whoever opened it. With `unfinished`, the
   * latest run can still be resumed, as when its export could not be written.
   */
  async dispose({ unfinished = false } = {}): Promise<void> {
    if (unfinished && this.latest) this.latest.unfinished = true;
    this.dropLatest();
    for (const { staged, memory, previewer } of this.graphs.values()) {
      await previewer.dispose();
      await memory?.release();
      await releaseGraph(staged);
    }
    await (await this.fallback)?.dispose();
  }

  private async chosenBy(chooserOf: (graph: Graph) => Chooser, recipe: Recipe, job: Job): Promise<Recipe> {
    this.check(recipe);
    if (!recipe.auto) return recipe;
    return this.surviving(() => chooserOf(this.graphFor(recipe)).choose(recipe, this.parts.backend, job));
  }

  /** Whoever still has the codes of a finished run can go on reading them. An unfinished one is left to be resumed. */
  private dropLatest(): void {
    this.latest?.result.journal?.[this.latest.unfinished ? 'close' : 'remove']();
    this.latest = null;
  }

  private async solve(recipe: Recipe, job: Job): Promise<Quantization> {
    this.check(recipe);
    const graph = this.graphFor(recipe);
    const { staged, memory } = graph;
    if (!isLarge(staged.model)) graph.memory ??= new PassMemory(FLOAT_MEMORY_BYTES);
    const plan = planRecipe(staged.model, recipe);
    return this.surviving(() => quantizeModel({ ...this.parts, graph: staged, plan, memory }, job));
  }

  private async assess(
    { model, plan, layers, reports, resumed }: Quantization,
    given: Recipe,
    started: number,
    job: Job,
  ): Promise<Measurement> {
    const { calibration, evaluation } = this.parts;
    const { recipe } = plan;
    await yieldOrCancel(job);
    const file = await stored(modelBytes(qdqModel(model, layers, recipeMetadata(recipe))), job);
    const written = decodeFile(file, model.name);
    const metric = await this.evaluator.measure(written, job);
    await yieldOrCancel(job);
    const audit = auditProto(written, model.name, recipe);
    const layerReports = listLayers(model, plan, reports);
    const ruin = ruinOf(recipe, metric, layerReports);
    const resumption =
      resumed > 0 ? [`${RESUMED} ${resumed} of ${layers.length} layers from a run that had stopped.`] : [];
    const report: Report = {
      version: REPORT_VERSION,
      model: model.name,
      recipe,
      ...(given.auto && { request: given }),
      data: givenOptions(this.parts.options ?? {}),
      backend: this.parts.backend.kind,
      runtime: this.parts.runtime.description,
      seconds: (performance.now() - started) / 1000,
      metric,
      evaluatedOn: (evaluation ?? calibration).synthetic ? 'synthetic' : evaluation ? 'evaluation' : 'calibration',
      size: { floatBytes: model.bytes, fileBytes: file.size, packedBytes: packedBytes(model, layers) },
      totals: totalsOf(plan, [...reports.values()]),
      layers: layerReports,
      audit,
      ...(ruin && { ruin }),
      notes: [
        ...unreachedNotes(plan),
        ...(model.notes ?? []),
        ...dataNotes(this.parts),
        ...this.taskNotes,
        ...idleSettings(given, model.layers),
        ...resumption,
        ...backendNotes(layers, this.parts.backend),
      ],
    };
    return measurementOf(report, file);
  }

  private async leaveDevice(fault: DeviceError): Promise<Backend> {
    const backend = await openCpuBackend(fault);
    this.parts.backend = backend;
    const earlier = [...this.graphs.values()].map((graph) => {
      const { staged, previewer } = graph;
      graph.previewer = new Previewer(staged, this.parts.calibration.batches, backend);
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
      const staged = stagedGraph(model, this.parts);
      const previewer = new Previewer(staged, calibration.batches, backend);
      const chooser = new Chooser(model, (take, job) => survey(staged, calibration, take, job), !previewer.chooser);
      return { staged, previewer, chooser };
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
