import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { readBytes } from '../base/files';
import { randomFolder, TINY_LLAMA } from '../hf/testing/folders';
import { audit, htmlReport, InputError, openProject, parseRecipe, type Project, type Sweep } from '.';

const DEMO = 'public/demos/fashion-cnn';
const MODEL = `${DEMO}/model.onnx`;
const OPTIONS = {
  calibration: `${DEMO}/calib.npz`,
  evaluation: `${DEMO}/eval.npz`,
  data: { calibrationSamples: 2, evaluationSamples: 4 },
  backend: 'cpu',
} as const;
const RECIPE = { method: 'rtn', accumulator: 14, tile: 32 } as const;
const folder = mkdtempSync(join(tmpdir(), 'tightbit-'));
let project: Project;

beforeAll(async () => {
  project = await openProject(MODEL, OPTIONS);
});

afterAll(async () => {
  await project.close();
  rmSync(folder, { recursive: true });
});

describe('the library', () => {
  it('previews, quantizes and audits, one call after another', async () => {
    const order: string[] = [];
    const job = (name: string) => ({ onProgress: () => order.at(-1) === name || order.push(name) });
    const recipe = { ...RECIPE, overrides: { [project.layers[2]]: 'float' as const } };
    const [{ file, report }, preview] = await Promise.all([
      project.quantize(recipe, job('quantize')),
      project.preview(recipe, job('preview')),
    ]);
    expect(order).toEqual(['quantize', 'preview']);
    expect([report.recipe, preview.recipe]).toEqual([parseRecipe(recipe), parseRecipe(recipe)]);
    expect(report).toMatchObject({ evaluatedOn: 'evaluation', metric: { name: 'top1' }, audit: { safe: true } });
    expect(report.layers.find(({ name }) => name === project.layers[2])?.status).toBe('skipped');

    writeFileSync(join(folder, 'q.onnx'), file);
    expect(await audit(join(folder, 'q.onnx'), { accumulator: 14, tile: 32 })).toEqual(report.audit);
    expect((await audit(file, { accumulator: 10, tile: 32 })).safe).toBe(false);
  });

  it('exports a run in other formats, from the files that the model came in', async () => {
    mkdirSync(join(folder, 'llama'));
    for (const file of randomFolder({ ...TINY_LLAMA, num_hidden_layers: 1, intermediate_size: 32 })) {
      writeFileSync(join(folder, 'llama', file.name), await readBytes(file));
    }
    const llama = await openProject(join(folder, 'llama'), { data: { ...OPTIONS.data, synthetic: true } });
    expect(llama.notes[0]).toMatch(/^Synthetic inputs/);
    const run = await llama.quantize({ method: 'rtn', activations: 'float', biasCorrection: false });
    const names = ({ files }) => files.map(({ name }) => name);
    expect(names(await llama.export(run, 'compressed-tensors'))).toContain('config.json');
    const exported = await llama.export(run, 'nbits', { name: 'q.onnx', externalData: true });
    expect(names(exported)).toEqual(['q.onnx', 'q.onnx_data']);
    expect(await htmlReport(run, { exported })).toContain('Export: MatMulNBits');
    await llama.close();
  });

  it('resumes a sweep that was cancelled', async () => {
    const stop = new AbortController();
    const request = { recipe: RECIPE, grid: { accumulator: [13, 15] }, measure: 'none' } as const;
    let resume: Sweep | undefined;
    const onStep = (sweep: Sweep) => {
      resume = sweep;
      stop.abort();
    };
    await expect(project.sweep({ ...request, signal: stop.signal, onStep })).rejects.toThrow(/abort/);
    expect(resume?.points).toHaveLength(1);

    const sizes: number[] = [];
    const { points } = await project.sweep({
      ...request,
      resume,
      onStep: ({ points }) => void sizes.push(points.length),
    });
    expect([sizes, points.map(({ accumulator }) => accumulator)]).toEqual([[2], [13, 15]]);
    await expect(project.sweep({ ...request, grid: {}, resume })).rejects.toThrow('the grid differs');
  });

  it.each([
    ['missing.onnx: no such file', () => openProject('missing.onnx', OPTIONS)],
    ['options: Unrecognized key: "calib"', () => openProject(MODEL, { calib: OPTIONS.calibration })],
    ['options.data.calibrationSamples', () => openProject(MODEL, { ...OPTIONS, data: { calibrationSamples: 0 } })],
    ['recipe: weights', () => project.quantize({ weights: 'int9' })],
    ['grid.accumulator.0', () => project.sweep({ grid: { accumulator: [7] } })],
    ['needs integer activations', () => project.sweep({ recipe: RECIPE, grid: { activations: ['float'] } })],
  ])('refuses with "%s"', async (message, call) => {
    const error = await call().catch((caught) => caught);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(message);
  });

  it('finishes what was asked before it closes, and takes nothing after', async () => {
    const [preview, closed] = [project.preview(RECIPE), project.close()];
    await expect(project.preview(RECIPE)).rejects.toThrow('closed');
    expect((await preview).totals.accumulatorBits).toBeLessThanOrEqual(14);
    await closed;
  });
});
