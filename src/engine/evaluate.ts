import { InputError } from '../base/errors';
import { yieldOrCancel, subJob, type Job } from '../base/job';
import { sizeOf, type Tensors } from '../base/tensor';
import { firstSamples } from '../data/first-samples';
import type { Batch, Dataset } from '../data/types';
import type { Model } from '../model/types';
import { isLarge } from '../model/weight-store';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import type { ValueSpec } from '../onnx/types';
import { addTallies, FROM_TALLY, type MetricName, type Tally } from '../tasks/metrics';
import { floatValues } from '../tasks/outputs';
import { findTask, type Task } from '../tasks/task';
import { freeValue } from './executor/activation-cache';
import { execute, outputsOf, type Execution } from './executor/execute';
import type { Machine } from './executor/feeders';
import { outputGraph, withGraph, writtenModel, type StagedGraph } from './executor/graph';
import type { Metric } from './results';
import { lossGraph, lossOfHead, lossOfLogits, separableHead } from './token-loss';

/** A staged model has all the intermediates of a group of batches at once. This many inputs keep those in memory. */
const GROUP = { tokens: 2 ** 14, floats: 2 ** 23 };
/** Enough to tell a language model, whose logits for a whole window can take hundreds of megabytes. */
const PROBE_TOKENS = 16;

type Which = 'float' | 'quantized';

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
  const isOpen = ({ name, dims }: ValueSpec): boolean =>
    batch.inputs[name].type.startsWith('int') && batch.inputs[name].dims.length === 2 && typeof dims?.[1] !== 'number';
  if (!isLarge(model) || batch.count > 1 || !model.inputs.every(isOpen)) return batch;
  const inputs = Object.entries(batch.inputs).map(([name, { type, data: values }]) => {
    const first = values.slice(0, PROBE_TOKENS);
    return [name, { type, dims: [1, first.length], data: first }];
  });
  return { ...batch, inputs: Object.fromEntries(inputs) as Tensors };
}

/** Measures written files against the float model on one set of samples. */
export class Evaluator {
  private reference: { task: Task; float: number | null } | null = null;

  constructor(
    private readonly model: Model,
    private readonly data: Dataset,
    private readonly machine: Machine,
  ) {}

  async baseline(job: Job): Promise<{ name: MetricName; float: number | null }> {
    const { task, float } = await this.runFloat(job);
    return { name: task.name, float };
  }

  /** The task alone. One sample is enough to tell it, and whether the model takes the data. */
  probe(): Promise<MetricName> {
    return withGraph(
      outputGraph(this.model, this.machine),
      async (graph) => (await this.findTask(graph, 'float')).name,
    );
  }

  /** `file` was written from the model. */
  measure(file: ModelProto, job: Job): Promise<Metric> {
    return this.compare({ graph: outputGraph(writtenModel(this.model, file), this.machine) }, job);
  }

  /** A file's perplexity or top-1 accuracy, which need no float model to compare with. */
  scoreAlone(file: ModelProto, job: Job): Promise<number> {
    return withGraph(outputGraph(writtenModel(this.model, file), this.machine), async (graph) =>
      this.score({ graph }, await this.findTask(graph, 'quantized'), 'quantized', job),
    );
  }

  /** Releases the graph afterwards. */
  compare(scored: Scored, job: Job): Promise<Metric> {
    return withGraph(scored.graph, async () => {
      const share = this.reference ? 0 : 0.5;
      const { task, float } = await this.runFloat(subJob(job, 0, share));
      await yieldOrCancel(job);
      return { name: task.name, float, quantized: await this.score(scored, task, 'quantized', subJob(job, share, 1)) };
    });
  }

  /** Only a finished run is kept, so a cancelled one leaves nothing behind. */
  private async runFloat(job: Job): Promise<{ task: Task; float: number | null }> {
    await yieldOrCancel(job);
    return (this.reference ??= await withGraph(outputGraph(this.model, this.machine), async (graph) => {
      const task = await this.findTask(graph, 'float');
      const value = await this.score({ graph }, task, 'float', job);
      return { task, float: task.name === 'sqnr' ? null : value };
    }));
  }

  private async findTask(graph: StagedGraph, which: Which): Promise<Task> {
    const run = (batches: Tensors[]): Promise<Tensors[]> => this.blamingData(outputsOf(graph, batches));
    const { task, answer } = await findTask(this.data, probeOf(this.model, this.data), run);
    const scored = task.name === 'perplexity' ? [task.logits] : task.outputs;
    if (scored.some((name) => floatValues(answer[name]).some((value) => !(value < Infinity))))
      throw this.notFinite(which);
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

  private async score({ graph, visit }: Scored, task: Task, which: Which, job: Job): Promise<number> {
    const { batches } = this.data;
    const tallies: Tally[] = [];
    const head = task.name === 'perplexity' && !visit ? separableHead(graph, task.logits) : null;
    const report = (done: number): void =>
      job.onProgress?.({ phase: 'evaluating', detail: `${which} model`, fraction: done / batches.length });
    const tally = (...more: Tally[]): void => {
      if (!more.every(({ sum }) => Number.isFinite(sum))) throw this.notFinite(which);
      report(tallies.push(...more));
    };
    await withGraph(lossGraph(this.machine), async (loss) => {
      for (const group of groupsOf(batches)) {
        const start = tallies.length;
        const execution: Execution = {
          batches: group.map(({ inputs }) => inputs),
          async visit(stop) {
            report(start + (group.length * stop.index) / graph.stages.length);
            await visit?.(stop);
            if (task.name !== 'perplexity' || stop.layers[0] !== head?.layer) return;
            tally(...(await lossOfHead(graph, head, await stop.inputs(), group.map(task.targets), job)));
            stop.finish();
          },
          async onOutputs(outputs, b) {
            if (task.name === 'perplexity') {
              tally(await lossOfLogits(loss, outputs[task.logits], task.targets(group[b])));
              return Object.values(outputs).forEach(freeValue);
            }
            const values = task.outputs.map((output) => floatValues(outputs[output]));
            // NaN and infinities reach every sum but top-1's, which only compares.
            const broken = task.name === 'top1' && values[0].some((value) => !(value < Infinity));
            tally(broken ? { sum: NaN, weight: 0 } : task.score(values, group[b], start + b));
          },
        };
        await this.blamingData(execute(graph, execution, job));
      }
    });
    return FROM_TALLY[task.name](addTallies(tallies));
  }
}
