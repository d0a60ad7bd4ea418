// Each ONNX export, loaded in native ONNX Runtime by the lines that the command line prints, gives the reported metric.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FORMAT_INFO } from '../src/export/catalog';
import { openProject, type ExportFormat, type RecipeInput } from '../src/library';
import type { Harness, Verdict } from './harness';
import { runPython } from './python';
import { withScratch } from './scratch';

const CASES: [name: string, RecipeInput, ExportFormat[]][] = [
  ['pairs-saturate-on-x86', { weights: 'int8', accumulator: 24 }, ['qdq', 'nbits', 'integer']],
  ['weight-only-gets-int8-inputs', { activations: 'float', include: ['head'] }, ['qdq', 'nbits']],
];

const SQNR = `import sys, numpy
inputs = dict(numpy.load(sys.argv[2]))
[exact], [got] = onnxruntime.InferenceSession(sys.argv[1]).run(None, inputs), session.run(None, inputs)
print(10 * numpy.log10((exact.astype(float) ** 2).sum() / ((got - exact).astype(float) ** 2).sum()))`;

async function check(folder: string, recipe: RecipeInput, formats: ExportFormat[], scratch: string): Promise<Verdict> {
  const [model, calibration] = ['model.onnx', 'calib.npz'].map((name) => join(folder, name));
  const project = await openProject(model, { calibration, data: { split: false }, backend: 'cpu' });
  const run = await project.quantize(recipe);
  const found: number[] = [];
  for (const format of formats) {
    const path = join(scratch, `${format}.onnx`);
    writeFileSync(path, (await project.export(run, format)).files[0].bytes);
    found.push(
      Number(await runPython(['-c', [...FORMAT_INFO[format].loading(path), SQNR].join('\n'), model, calibration])),
    );
  }
  await project.close();
  const reported = run.report.metric.quantized;
  return {
    ok: found.every((sqnr) => Math.abs(sqnr - reported) < 0.1),
    detail: `reported ${reported.toFixed(1)} dB; ${formats.map((format, f) => `${format} ${found[f].toFixed(1)}`).join(', ')}`,
  };
}

export async function checkAdvice(harness: Harness): Promise<void> {
  for (const [name, recipe, formats] of CASES) {
    await harness.check(`advice: ${name}`, () =>
      withScratch((scratch) => check(join(harness.folder, 'reports', name), recipe, formats, scratch)),
    );
  }
}
