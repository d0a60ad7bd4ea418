import { afterEach, expect, test, vi } from 'vitest';
import { DeviceError } from '../base/errors';
import { alteredGpu, sabotage } from '../compute/testing/altered-gpu';
import { openProject } from '../library';
import { withProject } from './project';

vi.mock('../compute/webgpu/dawn', async (original) => {
  const { loadDawn } = await original();
  return { loadDawn: async () => alteredGpu(await loadDawn(), 'faulty', sabotage('arrange', 'j > i', 'j < i')) };
});
afterEach(() => vi.restoreAllMocks());

const DEMO = 'public/demos/fashion-cnn';
const [MODEL, SAMPLES] = [`${DEMO}/model.onnx`, `${DEMO}/calib.npz`];
const FEW = { calibrationSamples: 2, evaluationSamples: 2 };
const NOTICE = 'The work goes on with the CPU, as the arrange shader gives wrong results on this GPU.';

async function standardError(backend, work): Promise<string[]> {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  await withProject(MODEL, { calib: SAMPLES, backend, ...FEW }, [], work);
  return write.mock.calls.map(([text]) => String(text).trim());
}

test('the command line names a faulty shader once', async () => {
  const lines = await standardError('webgpu', async (_, job) =>
    job.onProgress({ phase: 'a', detail: '', fraction: 0 }),
  );
  expect(lines.filter((line) => line.includes('shader'))).toEqual([NOTICE]);
});

test('the command line announces a fault in mid-run, before the progress that follows it', async () => {
  const lines = await standardError('cpu', async (project, job) => {
    await project.surviving(vi.fn().mockRejectedValueOnce(new DeviceError('The GPU device was lost')));
    job.onProgress({ phase: 'solving', detail: '', fraction: 0.5 });
  });
  expect(lines.slice(-2)).toEqual(['The work goes on with the CPU, as the GPU device was lost.', '50% solving']);
});

test('the library’s notes and reports name a faulty shader, and the CPU', async () => {
  const project = await openProject(MODEL, { calibration: SAMPLES, data: FEW, backend: 'webgpu' });
  const { report } = await project.quantize({ method: 'rtn' });
  await project.close();
  for (const { backend, notes } of [project, report]) {
    expect([backend, notes.filter((note) => note.includes('shader'))]).toEqual(['cpu', [NOTICE]]);
  }
});
