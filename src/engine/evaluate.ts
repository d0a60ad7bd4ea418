import { InputError, messageOf } from '../base/errors';
import { checkpoint, subJob, type Job } from '../base/job';
import type { Tensor, Tensors } from '../base/tensor';
import { firstSamples } from '../data/first-samples';
import type { Batch, Dataset } from '../data/types';
import type { Model } from '../model/types';
import { encodeModel } from '../onnx/codec';
import type { Runtime, Session } from '../runtime/runtime';
import { addTallies, correctAnswers, FROM_TALLY, nextTokenLoss, noisePower, type Tally } from '../tasks/metrics';
import type { Metric, MetricName } from './results';
import { stagedSession, type HostSession } from './staged-run';

const MASK = 'attention_mask';

export type Run = (inputs: Tensors) => Promise<Tensors>;

/** What is asked of the model, and how one batch's answer is scored. */
interface Task {
  name: MetricName;
  /** The outputs that are scored. */
  outputs: string[];
  score(outputs: Float32Array[], batch: Batch, index: number): Tally;
}

function numbers({ data }: Tensor): number[] {
  return Array.from(data as ArrayLike<number | bigint>, Number);
}

function floats({ data }: Tensor): Float32Array {
  return data instanceof Float32Array ? data : Float32Array.from(data as ArrayLike<number | bigint>, Number);
}

export function floatOutputs(outputs: Tensors): string[] {
  return Object.keys(outputs).filter((name) => outputs[name].type.startsWith('float'));
}

export function tokenIdsName(inputs: Tensors): string | undefined {
  return Object.keys(inputs).find(
    (name) =>
      /^int(32|64)$/.test(inputs[name].type) && inputs[name].dims.length === 2 && !/mask|position|type/.test(name),
  );
}

/** The output of shape [B, S, vocabulary]. */
export function logitsOutput(outputs: Tensors, B: number, S: number): string | undefined {
  return floatOutputs(outputs).find((name) => {
    const { dims } = outputs[name];
    return dims.length === 3 && dims[0] === B && dims[1] === S;
  });
}

/** The output of shape [samples, classes], perhaps with axes of size 1 that pooling left behind. */
export function classOutput(outputs: Tensors, samples: number): string | undefined {
  return floatOutputs(outputs).find((name) => {
    const [rows, ...rest] = outputs[name].dims;
    return rows === samples && rest.filter((dim) => dim > 1).length === 1;
  });
}

/** An encoder has the same shapes as a language model, but a change in its last token reaches the positions before. */
async function isCausal(run: Run, inputs: Tensors, ids: string, output: string, logits: Tensor): Promise<boolean> {
  const [, S, V] = logits.dims;
  const data = inputs[ids].data.slice();
  const other = Number(data[S - 1]) === 0 ? 1 : 0;
  if (data instanceof BigInt64Array || data instanceof BigUint64Array) data[S - 1] = BigInt(other);
  else data[S - 1] = other;
  const changed = await run({ ...inputs, [ids]: { ...inputs[ids], data } as Tensor });
  const { sum, weight } = noisePower(floats(changed[output]), floats(logits).subarray(0, (S - 1) * V));
  return !(sum > 1e-10 * weight);
}

async function perplexityTask(run: Run, data: Dataset, first: Tensors): Promise<Task | null> {
  const { inputs } = data.batches[0];
  const ids = tokenIdsName(inputs);
  if (ids === undefined) return null;
  const [B, S] = inputs[ids].dims;
  const output = logitsOutput(first, B, S);
  if (output === undefined || S < 2) return null;
  const V = first[output].dims[2];
  const inVocabulary = data.batches.every((batch) => numbers(batch.inputs[ids]).every((id) => id >= 0 && id < V));
  if (!inVocabulary || !(await isCausal(run, inputs, ids, output, first[output]))) return null;
  const masked = MASK in inputs && inputs[MASK].data.length === B * S;
  return {
    name: 'perplexity',
    outputs: [output],
    score: ([logits], batch) =>
      nextTokenLoss(logits, numbers(batch.inputs[ids]), S, masked ? numbers(batch.inputs[MASK]) : null),
  };
}

function top1Task(data: Dataset, first: Tensors): Task | null {
  const { count, labels } = data.batches[0];
  const output = classOutput(first, count);
  if (!labels || output === undefined) return null;
  const classes = first[output].data.length / count;
  for (const batch of data.batches) {
    const wrong = batch.labels?.find((label) => label >= classes);
    if (wrong !== undefined) {
      throw new InputError(`${data.name}: "labels" holds ${wrong}, but the model's classes are 0 to ${classes - 1}`);
    }
  }
  return {
    name: 'top1',
    outputs: [output],
    score: ([scores], batch) => correctAnswers(scores, batch.labels ?? labels),
  };
}

/** The first model to be scored, the float one, becomes the reference. */
function sqnrTask(data: Dataset, first: Tensors): Task {
  const references: Float32Array[][] = [];
  const outputs = floatOutputs(first).length > 0 ? floatOutputs(first) : Object.keys(first);
  return {
    name: 'sqnr',
    outputs,
    score(values, _, index) {
      const reference = (references[index] ??= values);
      if (values.some((output, i) => output.length !== reference[i].length)) {
        throw new InputError(`${data.name}: the outputs change shape when quantized, so they cannot be compared`);
      }
      return addTallies(values.map((output, i) => noisePower(output, reference[i])));
    },
  };
}

/** With the runtime’s default optimizations, since that is how users will run the file. */
function openFile(file: Uint8Array, runtime: Runtime): Promise<Session> {
  return runtime.open(file);
}

function isBig({ layers }: Model): boolean {
  return layers.reduce((sum, { inputs, outputs }) => sum + inputs * outputs, 0) > 2 ** 25;
}

export async function openFloatModel(model: Model, runtime: Runtime): Promise<HostSession> {
  return isBig(model) ? stagedSession(model, runtime) : openFile(encodeModel(model.proto), runtime);
}

/** Measures written files against the float model on one set of samples. */
export class Evaluator {
  private reference: { task: Task; float: number | null } | null = null;

  constructor(
    private readonly model: Model,
    private readonly data: Dataset,
    private readonly runtime: Runtime,
  ) {}

  async baseline(job: Job): Promise<{ name: MetricName; float: number | null }> {
    const { task, float } = await this.runFloat(job);
    return { name: task.name, float };
  }

  /** The task alone. One batch is enough to tell it, and whether the model takes the data. */
  probe(): Promise<MetricName> {
    return this.withSession(openFloatModel(this.model, this.runtime), async (run) => {
      // Only the first batch is run. It is cut short, since the runtime's first runs are slow.
      const [short] = firstSamples(this.data, 1, this.model).batches;
      const probing = new Evaluator(this.model, { ...this.data, batches: [short, ...this.data.batches] }, this.runtime);
      const { task, first } = await probing.findTask(run);
      await probing.score(run, task, 'float', {}, first, 1);
      return task.name;
    });
  }

  measure(file: Uint8Array, job: Job): Promise<Metric> {
    return this.compare((work) => this.withSession(openFile(file, this.runtime), work), job);
  }

  /** A file's perplexity or top-1 accuracy, which need no float model to compare with. */
  scoreAlone(file: Uint8Array, job: Job): Promise<number> {
    return this.withSession(openFile(file, this.runtime), async (run) => {
      const { task, first } = await this.findTask(run);
      return this.score(run, task, 'quantized', job, first);
    });
  }

  /** The same for a model that is not a file. `run` gets each batch once, in order. */
  measureRun(run: Run, job: Job): Promise<Metric> {
    return this.compare((work) => work(run), job);
  }

  private async compare(withRun: (work: (run: Run) => Promise<number>) => Promise<number>, job: Job): Promise<Metric> {
    const share = this.reference ? 0 : 0.5;
    const { task, float } = await this.runFloat(subJob(job, 0, share));
    await checkpoint(job);
    const quantized = await withRun((run) => this.score(run, task, 'quantized', subJob(job, share, 1)));
    return { name: task.name, float, quantized };
  }

  /** Only a finished run is kept, so a cancelled one leaves nothing behind. */
  private async runFloat(job: Job): Promise<{ task: Task; float: number | null }> {
    await checkpoint(job);
    this.reference ??= await this.withSession(openFloatModel(this.model, this.runtime), async (run) => {
      const { task, first } = await this.findTask(run);
      const value = await this.score(run, task, 'float', job, first);
      return { task, float: task.name === 'sqnr' ? null : value };
    });
    return this.reference;
  }

  private async findTask(run: Run): Promise<{ task: Task; first: Tensors }> {
    const { data } = this;
    const first = await run(data.batches[0].inputs);
    return { task: (await perplexityTask(run, data, first)) ?? top1Task(data, first) ?? sqnrTask(data, first), first };
  }

  private async withSession<T>(opening: Promise<HostSession>, work: (run: Run) => Promise<T>): Promise<T> {
    const session = await opening;
    try {
      return await work((inputs) =>
        session.run(inputs).catch((error: unknown) => {
          throw new InputError(`${this.data.name}: ${messageOf(error)}`);
        }),
      );
    } finally {
      await session.release();
    }
  }

  /** `first` holds the outputs for the first batch, when they are known already. */
  private async score(
    run: Run,
    task: Task,
    which: 'float' | 'quantized',
    job: Job,
    first?: Tensors,
    count = Infinity,
  ): Promise<number> {
    const { name } = this.data;
    const batches = this.data.batches.slice(0, count);
    const tallies: Tally[] = [];
    for (const [index, batch] of batches.entries()) {
      await checkpoint(job);
      const outputs = index === 0 && first ? first : await run(batch.inputs);
      const values = task.outputs.map((output) => floats(outputs[output]));
      const tally = task.score(values, batch, index);
      // NaN and infinities reach every sum but top-1's, which only compares.
      const broken = task.name === 'top1' && values[0].some((value) => !(value < Infinity));
      if (broken || !Number.isFinite(tally.sum)) {
        throw new InputError(`${this.model.name}: the ${which} model's output on ${name} holds NaN or infinity`);
      }
      tallies.push(tally);
      job.onProgress?.({ phase: 'evaluating', detail: `${which} model`, fraction: (index + 1) / batches.length });
    }
    const total = addTallies(tallies);
    if (task.name === 'perplexity' && total.weight === 0) {
      throw new InputError(`${name}: "${MASK}" leaves no token to predict`);
    }
    return FROM_TALLY[task.name](total);
  }
}
