import { defaultDevice, init, jit, numpy as np, tree } from '@jax-js/jax';
import { InputError } from '../base/errors';
import { yieldOrCancel, type Job } from '../base/job';
import { seededRandom } from '../base/random';
import { Evaluator } from '../engine/evaluate';
import { decodeModel } from '../onnx/codec';
import type { Runtime } from '../runtime/runtime';
import { adam } from './adam';
import { mapValues, toDevice, toHost, type HostArrays } from './arrays';
import type { TrainingData } from './data';
import { logbtq } from './logbtq';
import { buildNetwork } from './networks';
import type { State } from './optimizer';
import { scheduleOf, type Plan } from './plan';
import { TRAINING_REPORT_VERSION, type Checkpoint, type TrainingReport } from './report';
import { datasetOf, drawBatch } from './samples';
import { snapshots, type Snapshot } from './snapshot';
import { firstParameters } from './start';

const CHECKPOINTS = 20;
/** A loss this many times that of guessing has diverged, even while it is finite. */
const DIVERGED = 10;

export interface TrainingOptions {
  device?: TrainingReport['device'];
  /** A float run's weights, to start from. */
  from?: HostArrays;
  onCheckpoint?: (checkpoint: Checkpoint, snapshot: Snapshot) => void;
  /** Awaited before each step, so that a caller can pause the run. */
  beforeStep?: () => Promise<void>;
}

export interface Trained {
  report: TrainingReport;
  /** The last checkpoint; null if the run diverged before its first. */
  last: Snapshot | null;
}

export async function useDevice(device: TrainingReport['device']): Promise<void> {
  if (!(await init(device)).includes(device))
    throw new InputError('WebGPU found no adapter to train on; choose the CPU');
  defaultDevice(device);
}

function firstState(weights: HostArrays, slots: number): State {
  const zeros = Object.entries(weights).flatMap(([name, { dims, data }]) =>
    Array.from(
      { length: slots },
      (_, i) => [`${name}/${i}`, np.array(new Float32Array(data.length), { shape: [...dims] })] as const,
    ),
  );
  return { parameters: mapValues(weights, toDevice), slots: Object.fromEntries(zeros) };
}

/** The same plan, data and start give the same run on one device. */
export async function train(
  plan: Plan,
  data: TrainingData,
  runtime: Runtime,
  options: TrainingOptions = {},
  job: Job = {},
): Promise<Trained> {
  const { device = 'wasm', from } = options;
  const started = performance.now();
  const network = buildNetwork(plan.network, data);
  await useDevice(device);
  const { steps, batch } = scheduleOf(plan);
  const random = seededRandom(plan.seed + 1);
  const optimizer = plan.method === 'logbtq' ? logbtq(network, plan, data.train.inputs.dims[0]) : adam(network, plan);
  const [probe, unused] = drawBatch(data, batch, random);
  unused.dispose();
  let state = firstState(await firstParameters(network, plan, from, probe), optimizer.slots);
  const step = jit(optimizer.step, { staticArgnums: [0] });
  const camera = snapshots(network, plan, data);

  const checkpoints: Checkpoint[] = [];
  let [last, diverged]: [Snapshot | null, string | null] = [null, null];
  let since = { steps: 0, loss: 0, outOfRange: 0 };
  try {
    for (let index = 0; index < steps; index++) {
      await options.beforeStep?.();
      await yieldOrCancel(job);
      const [next, readings] = step(
        optimizer.phase(index),
        state,
        ...drawBatch(data, batch, random),
        optimizer.settings(index).map((value) => np.array(Float32Array.of(value), { shape: [] })),
      );
      state = next;
      const { loss, outOfRange } = mapValues(await toHost(readings), ({ data: [value] }) => value);
      since = { steps: since.steps + 1, loss: since.loss + loss, outOfRange: since.outOfRange + outOfRange };
      job.onProgress?.({ phase: 'training', detail: `step ${index + 1}`, fraction: (index + 1) / steps });
      const due = Math.floor(((index + 1) * CHECKPOINTS) / steps) > Math.floor((index * CHECKPOINTS) / steps);
      if (!due && Number.isFinite(loss)) continue;

      const mean = since.loss / since.steps;
      const snapshot = mean < DIVERGED * Math.log(data.classes) ? await camera.take(state.parameters) : null;
      if (!snapshot) {
        const sign = Number.isFinite(mean) ? `the loss is ${mean.toPrecision(3)}` : 'the loss is no longer finite';
        diverged = `Diverged by step ${index + 1}: ${sign}. Lower the learning rate.`;
        break;
      }
      last = snapshot;
      const heldOut = new Evaluator(snapshot.model, datasetOf(data, data.heldOut, snapshot.model), { runtime });
      const point: Checkpoint = {
        step: index + 1,
        loss: mean,
        metric: await heldOut.scoreAlone(decodeModel(snapshot.file, snapshot.model.name), { signal: job.signal }),
        entropy: snapshot.entropy,
        sparsity: snapshot.sparsity,
        accumulatorBits: snapshot.audit.requiredBits,
        outOfRange: plan.method === 'logbtq' ? since.outOfRange / since.steps : null,
      };
      since = { steps: 0, loss: 0, outOfRange: 0 };
      checkpoints.push(point);
      options.onCheckpoint?.(point, snapshot);
    }
  } finally {
    tree.dispose(state);
    step.dispose();
    camera.dispose();
  }
  const report: TrainingReport = {
    version: TRAINING_REPORT_VERSION,
    plan,
    data: data.name,
    fromFloat: from !== undefined,
    device,
    seconds: (performance.now() - started) / 1000,
    metricName: data.kind === 'text' ? 'perplexity' : 'top1',
    checkpoints,
    diverged,
    audit: last?.audit ?? null,
    notes: data.notes,
  };
  return { report, last };
}
