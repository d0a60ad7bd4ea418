import type { Backend, Counters } from '../compute/backend';
import { gemm } from '../compute/ops/gemm';
import { withScope } from '../compute/scope';
import type { Method } from '../methods/catalog';
import { registerRange } from '../numerics/accumulator';
import { duration, megabytes, times, type Emit } from './rows';
import { axeSetting, sampleLayer, solveSampleLayer, type Shape } from './sample-layer';
import { race, seconds } from './timing';

const SHAPE = { K: 768, C: 768, D: 2048 };
const LARGE = { K: 4096, C: 4096, D: 512 };
const LABELS = { cpu: 'CPU', webgpu: 'WebGPU' };

const SOLVES: { label: string; method: Method; propagatedError: boolean; limit?: number }[] = [
  { label: 'OPTQ with AXE, from H', method: 'optq', propagatedError: false, limit: 1.5 },
  { label: 'GPFQ with AXE', method: 'gpfq', propagatedError: true, limit: 3 },
  { label: 'OPTQ with AXE, and the propagated error for its report', method: 'optq', propagatedError: true },
  { label: 'Budget fit', method: 'fit', propagatedError: true },
];

/** Four values each of M, P and T. */
const GRID = (['int3', 'int4', 'int5', 'int6'] as const).flatMap((weights) =>
  [14, 16, 18, 20].flatMap((accumulator) => [32, 64, 128, null].map((tile) => ({ weights, accumulator, tile }))),
);

async function traffic(backend: Backend, work: () => Promise<unknown>): Promise<string> {
  const before = { ...backend.counters };
  await work();
  const used = (name: keyof Counters): number => backend.counters[name] - before[name];
  const moved = `${megabytes(used('bytesUp'))} up, ${megabytes(used('bytesDown'))} down`;
  return `${used('dispatches')} dispatches, ${used('readbacks')} readbacks, ${moved}`;
}

/** One layer from its samples to its codes, against the backend's own GEMM for 2K²(D + C) operations. */
export async function benchLayer(backend: Backend, emit: Emit): Promise<void> {
  const { K, C, D } = SHAPE;
  const layer = sampleLayer(SHAPE);
  await withScope(backend, async (scope) => {
    const [a, b, c] = [scope.zeros(D + C, K), scope.upload(layer.W, K), scope.zeros(D + C, K)];
    const yardstick = (): Promise<void> => {
      gemm(a, b, c);
      return backend.settle();
    };
    for (const { label, method, propagatedError, limit } of SOLVES) {
      const run = (): Promise<unknown> =>
        solveSampleLayer(backend, layer, [axeSetting({ method })], { propagatedError, keepCodes: true });
      const moved = await traffic(backend, run);
      const [own, unit] = await race(run, yardstick);
      emit({
        work: `${LABELS[backend.kind]}: ${label}`,
        reading: `${duration(own)}: ${times(own / unit)} GEMM’s ${duration(unit)}; ${moved}`,
        target: limit ? { text: `${limit}×`, met: own <= limit * unit } : undefined,
      });
    }
  });
}

/** Settings as extra columns of one solve, against a solve with its own statistics for each. */
export async function benchPreview(backend: Backend, emit: Emit): Promise<void> {
  const layer = sampleLayer(SHAPE);
  const extras = { propagatedError: true, keepCodes: false };
  const settings = GRID.map((changes) => axeSetting({ method: 'optq', ...changes }));
  const [together, apart] = await race(
    () => solveSampleLayer(backend, layer, settings, extras),
    async () => {
      for (const setting of settings) await solveSampleLayer(backend, layer, [setting], extras);
    },
  );
  emit({
    work: `${LABELS[backend.kind]}: a preview of ${settings.length} settings of M, P and T`,
    reading: `${duration(together)}: ${times(apart / together)} as fast as separate solves`,
    target: { text: '5×', met: apart >= 5 * together },
  });
}

/** The most device memory that `work` holds at once. */
async function peakBytes(backend: Backend, work: (watched: Backend) => Promise<unknown>): Promise<number> {
  let [held, peak] = [0, 0];
  const watched = Object.create(backend) as Backend;
  watched.allocate = (words, data) => {
    peak = Math.max(peak, (held += 4 * words));
    return backend.allocate(words, data);
  };
  watched.release = (storage) => {
    held -= 4 * storage.words;
    backend.release(storage);
  };
  watched.launch = (launch) => backend.launch(launch);
  watched.read = (...args) => backend.read(...args);
  watched.settle = () => backend.settle();
  await work(watched);
  return peak;
}

/** Budget fit on one layer, with each dimension made four times as large in turn. */
export async function benchGrowth(backend: Backend, emit: Emit): Promise<void> {
  const base = { K: 256, C: 256, D: 1024 };
  const shapes = [base, ...(['K', 'C', 'D'] as const).map((name): Shape => ({ ...base, [name]: 4 * base[name] }))];
  const runs = shapes.map(sampleLayer).map(
    (layer) =>
      (on = backend) =>
        solveSampleLayer(on, layer, [axeSetting({})], { propagatedError: true, keepCodes: true }),
  );
  const best = await race(...runs);
  for (const [index, { K, C, D }] of shapes.entries()) {
    const memory = megabytes(await peakBytes(backend, runs[index]));
    emit({
      work: `${LABELS[backend.kind]}: budget fit at K = ${K}, C = ${C}, D = ${D}`,
      reading: `${duration(best[index])}: ${times(best[index] / best[0])} the first; ${memory} on the device`,
    });
  }
}

/** `backend` must have a device with WebGPU's default limits. */
export async function benchLargeLayer(backend: Backend, emit: Emit): Promise<void> {
  const layer = sampleLayer(LARGE);
  const setting = axeSetting({ method: 'optq' });
  const register = registerRange(16, setting.register);
  let [error, safe, memory] = [1, false, 0];
  const took = await seconds(async () => {
    memory = await peakBytes(backend, async (watched) => {
      const [solution] = await solveSampleLayer(watched, layer, [setting], { propagatedError: false, keepCodes: true });
      error = solution.error / solution.energy;
      safe = solution.sums.min >= register.min && solution.sums.max <= register.max;
    });
  });
  emit({
    work: `WebGPU at its default limits: OPTQ with AXE at K = C = ${LARGE.K}, D = ${LARGE.D}`,
    reading: `${duration(took)}, ${megabytes(memory)} on the device; relative error ${error.toPrecision(2)}`,
    target: { text: 'works', met: safe && error > 0 && error < 0.1 },
  });
}
