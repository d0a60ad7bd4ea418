// Where one layer's time goes on WebGPU, kernel by kernel: node tools/run.mjs bench/profile.ts
import { groupBy } from '../src/base/collections';
import { duration } from '../src/bench/rows';
import { axeSetting, sampleLayer, solveSampleLayer } from '../src/bench/sample-layer';
import { race } from '../src/bench/timing';
import type { Launch } from '../src/compute/backend';
import { openBackend } from '../src/compute/select';
import { loadDawn } from '../src/compute/webgpu/dawn';

function kindOf({ kernel, ints: { m, n, k, upper } }: Launch): string {
  if (kernel !== 'gemm') return kernel;
  return Math.min(...[m, n, k].map(Number)) < 128 ? 'thin gemm' : upper ? 'gram' : 'gemm';
}

const backend = await openBackend('webgpu', await loadDawn());
if (backend.notice) throw new Error(backend.notice);
const layer = sampleLayer({ K: 768, C: 768, D: 2048 });
const launch = backend.launch.bind(backend);
// The launches are played again, so their buffers must stay.
backend.release = () => undefined;
for (const method of ['optq', 'gpfq'] as const) {
  const launches: Launch[] = [];
  backend.launch = (each) => {
    launches.push(each);
    launch(each);
  };
  await solveSampleLayer(backend, layer, [axeSetting({ method })], {
    propagatedError: method === 'gpfq',
    keepCodes: true,
  });
  for (const group of groupBy(launches, kindOf)) {
    const [seconds] = await race(() => {
      group.forEach(launch);
      return backend.settle();
    });
    console.log(`${method}: ${group.length} × ${kindOf(group[0])}, ${duration(seconds)}`);
  }
}
process.exit(0);
