import { InputError } from '../base/errors';
import { yieldOrCancel, subJob, type Job } from '../base/job';
import { sizeOf, type Tensor, type Tensors } from '../base/tensor';
import { listed } from '../base/wording';
import { sampleAxis } from '../data/axes';
import { fillInputs } from '../data/fill';
import { firstSamples } from '../data/first-samples';
import { quoted } from '../data/messages';
import type { TaskName } from '../data/options';
import type { Batch, Dataset } from '../data/types';
import { tokenInput } from '../data/vocabulary';
import { scoredOutputs } from '../model/scored-outputs';
import type { Model } from '../model/types';
import { isLarge } from '../model/weight-store';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import { valueOf, figureOf, type Tallies } from '../tasks/figures';
import { surveyOf } from '../tasks/language';
import { METRICS, type MetricName } from '../tasks/metric-table';
import { floatValues, valuesByRow } from '../tasks/outputs';
import { chooseTask, type Task } from '../tasks/table';
import { freeValue } from './executor/activation-cache';
import { execute, outputsOf, type Execution } from './executor/execute';
import type { Machine } from './executor/feeders';
import { outputGraph, withGraph, writtenModel, type StagedGraph } from './executor/graph';
import type { Metric } from './results';
import { lossGraph, scoresOfHead, scoresOfLogits, separableHead } from './token-loss';

/** A staged model has all the intermediates of a group of batches at once. This many inputs keep those in memory. */
const GROUP = { tokens: 2 ** 14, floats: 2 ** 23 };
/** Enough to tell a language model, whose logits for a whole window can take hundreds of megabytes. */
const PROBE_TOKENS = 16;

type Which = 'float' | 'quantized';

/** Computes a batch's outputs without a graph. */
export type Outputs = (inputs: Tensors) => Promise<Tensors>;

/** A model to score: a graph, and perhaps something to do at its stages. */
export interface Scored {
  graph: StagedGraph;
  visit?: Execution['visit'];
}

function groupsOf(batches: Batch[]): Batch[][] {
  const groups: Batch[][] = [];
  let share = 1;
  for (const batch of batches) {
    const shares = Object.values(batch.inputs).map(
      ({ type, dims }) => sizeOf(dims) / (type.startsWith('float') ? GROUP.floats : GROUP.tokens),
    );
    if (share >= 1) {
      groups.push([]);
      share = 0;
    }
    groups[groups.length - 1].push(batch);
    share += Math.max(...shares);
  }
  return groups;
}

/** The first sample, and for a large model that leaves the length open, only its first tokens. */
function probeOf(model: Model, data: Dataset): Batch {
  const [batch] = firstSamples(data, 1, model).batches;
  const input = tokenInput(model);
  if (!isLarge(model) || !input || batch.count > 1 || sampleAxis(model, input) > 0) return batch;
  if (model.inputs.some((each) => each.dims?.length === 2 && typeof each.dims[1] === 'number')) return batch;
  const first = batch.inputs[input.name].data.slice(0, PROBE_TOKENS);
  const ids = { type: input.type, dims: [1, first.length], data: first } as Tensor;
  return { ...batch, inputs: fillInputs(model, { [input.name]: ids }, 0), sequences: undefined };
}

/** Measures written files against the float model on one set of samples. */
export class Evaluator {
  private reference: { task: Task; tallies: Tallies } | null = null;
  private probed: Task | null = null;
  private readonly outputs: ReturnType<typeof scoredOutputs>;

  constructor(
    private readonly model: Model,
    private readonly data: Dataset,
    private readonly machine: Machine,
  ) {
    this.outputs = scoredOutputs(model);
  }

  /** Known after a probe or a run. */
  get task(): TaskName | null {
    return (this.reference?.task ?? this.probed)?.name ?? null;
  }

  /** What a reader should know of the metric. */
  get notes(): string[] {
    const { names, replaced } = this.outputs;
    const selection = `The shape of ${listed(replaced.map(quoted))} depends on what the model finds, so the metric is taken before that selection, from ${listed(names.map(quoted))}.`;
    return [...(replaced.length > 0 ? [selection] : []), ...((this.reference?.task ?? this.probed)?.notes ?? [])];
  }

  async baseline(job: Job): Promise<{ name: MetricName; float: number | null }> {
    const { task, tallies } = await this.runFloat(job);
    const [name] = task.metrics;
    return { name, float: METRICS[name].isRelative ? null : valueOf(name, tallies[name] ?? []) };
  }

  /** The task's metric alone. One sample is enough to tell it, and whether the model takes the data. */
  async probe(): Promise<MetricName> {
    this.probed = await withGraph(this.graphOf(this.model), (graph) => this.findTask(graph, 'float'));
    return this.probed.metrics[0];
  }

  /** `file` was written from the model. */
  measure(file: ModelProto, job: Job): Promise<Metric> {
    return this.compare({ graph: this.graphOf(writtenModel(this.model, file)) }, job);
  }

  /** A file's score on a task that needs no float model to compare with. */
  scoreAlone(file: ModelProto, job: Job): Promise<number> {
    return withGraph(this.graphOf(writtenModel(this.model, file)), async (graph) => {
      const task = await this.findTask(graph, 'quantized');
      return valueOf(task.metrics[0], (await this.score({ graph }, task, 'quantized', job))[task.metrics[0]] ?? []);
    });
  }

  /** Releases the graph afterwards. */
  compare(scored: Scored, job: Job): Promise<Metric> {
    return withGraph(scored.graph, () =>
      this.againstFloat((task, part) => this.score(scored, task, 'quantized', part), job),
    );
  }

  measureOutputs(run: Outputs, job: Job): Promise<Metric> {
    return this.againstFloat(async (task, part) => {
      if (!('outputs' in task))
        throw new InputError(`${this.model.name}: a language model is scored through its graph`);
      const [scorer, { batches }] = [task.start(), this.data];
      for (const [b, batch] of batches.entries()) {
        part.onProgress?.({ phase: 'evaluating', detail: 'export', fraction: b / batches.length });
        await yieldOrCancel(part);
        scorer.add(await run(batch.inputs), batch, b);
      }
      return scorer.finish();
    }, job);
  }

  private async againstFloat(tally: (task: Task, job: Job) => Promise<Tallies>, job: Job): Promise<Metric> {
    const share = this.reference ? 0 : 0.5;
    const { task, tallies: float } = await this.runFloat(subJob(job, 0, share));
    await yieldOrCancel(job);
    const tallies = await tally(task, subJob(job, share, 1));
    const [first, ...rest] = task.metrics.map((name) => figureOf(name, tallies[name] ?? [], float[name] ?? []));
    const others = rest.filter(({ name, quantized }) => tallies[name]?.length && Number.isFinite(quantized));
    return { ...first, task: task.name, samples: this.data.count, others };
  }

  private graphOf(model: Model): StagedGraph {
    return outputGraph(model, this.machine, { outputs: this.outputs.names });
  }

  /** Only a finished run is kept, so a cancelled one leaves nothing behind. */
  private async runFloat(job: Job): Promise<{ task: Task; tallies: Tallies }> {
    await yieldOrCancel(job);
    return (this.reference ??= await withGraph(this.graphOf(this.model), async (graph) => {
      const task = await this.findTask(graph, 'float');
      return { task, tallies: await this.score({ graph }, task, 'float', job) };
    }));
  }

  private async findTask(graph: StagedGraph, which: Which): Promise<Task> {
    const run = (batches: Tensors[]): Promise<Tensors[]> => this.blamingData(outputsOf(graph, batches));
    const survey = await surveyOf(this.model, this.data, probeOf(this.model, this.data), run);
    const task = chooseTask(survey);
    const scored = ('logits' in task ? [task.logits] : task.outputs).flatMap(
      (name) => valuesByRow(this.model, name, survey.answer[name], survey.probe) ?? [floatValues(survey.answer[name])],
    );
    if (scored.some((values) => values.some((value) => !(value < Infinity)))) throw this.notFinite(which);
    return task;
  }

  /** When the runtime cannot run a model that it has loaded, the samples are the likelier cause. */
  private blamingData<T>(work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => {
      const cause = error instanceof InputError && error.cause instanceof InputError ? error.cause.message : '';
      throw cause.includes('cannot run') ? new InputError(`${this.data.name}: ${cause}`) : error;
    });
  }

  private notFinite(which: Which): InputError {
    return new InputError(`${this.model.name}: the ${which} model's output on ${this.data.name} holds NaN or infinity`);
  }

  private async score({ graph, visit }: Scored, task: Task, which: Which, job: Job): Promise<Tallies> {
    const { batches } = this.data;
    const tokens = 'logits' in task ? { ...task, scorer: task.start() } : null;
    const plain = 'outputs' in task ? task.start() : null;
    const head = tokens && !visit ? separableHead(graph, tokens.logits) : null;
    const report = (done: number): void =>
      job.onProgress?.({ phase: 'evaluating', detail: `${which} model`, fraction: done / batches.length });

    await withGraph(lossGraph(this.machine), async (loss) => {
      let start = 0;
      for (const group of groupsOf(batches)) {
        const execution: Execution = {
          batches: group.map(({ inputs }) => inputs),
          async visit(stop) {
            report(start + (group.length * stop.index) / graph.stages.length);
            await visit?.(stop);
            if (!tokens || stop.layers[0] !== head?.layer) return;
            const scores = await scoresOfHead(graph, head, await stop.inputs(), group.map(tokens.targets), job);
            scores.forEach((own, b) => tokens.scorer.add(own, group[b], start + b));
            stop.finish();
          },
          async onOutputs(outputs, b) {
            plain?.add(outputs, group[b], start + b);
            if (tokens) {
              tokens.scorer.add(
                await scoresOfLogits(loss, outputs[tokens.logits], tokens.targets(group[b])),
                group[b],
                start + b,
              );
              Object.values(outputs).forEach(freeValue);
            }
            report(start + b + 1);
          },
        };
        await this.blamingData(execute(graph, execution, job));
        start += group.length;
      }
    });
    const tallies = (tokens?.scorer ?? plain)?.finish() ?? {};
    if (!tallies[task.metrics[0]]?.every(({ sum }) => Number.isFinite(sum))) throw this.notFinite(which);
    return tallies;
  }
}
