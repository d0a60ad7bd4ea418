// One recipe through the built command line or the built page, on the CPU backend.
import type { Page } from '@playwright/test';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataOptionsSchema } from '../../src/data/options';
import { askedRecipe, type Report } from '../../src/engine/results';
import { openFromPaths } from '../../src/io/node/open-project';
import { parseRecipe } from '../../src/recipe/parse';
import type { Recipe } from '../../src/recipe/recipe';
import { dropPaths, measureAndExport, withPage } from '../../tools/browser';
import { scratch, type Inputs } from './inputs';
import { withPeakMemory } from './memory';
import { measureProgram } from './process';
import type { Cost, Figures } from './table';

const UNITS: Record<string, number> = { s: 1, min: 60, kB: 1e3, MB: 1e6, GB: 1e9 };

/** Reads the sentence that the command line and the page both use. */
function estimateIn(text: string): Cost | undefined {
  const found = /about ([\d,.]+)\s(s|min) and ([\d,.]+)\s([kMG]B)/.exec(text);
  if (!found) return undefined;
  const [seconds, bytes] = [1, 3].map((at) => Number(found[at].replaceAll(',', '')) * UNITS[found[at + 1]]);
  return { seconds, bytes };
}

/** The command line announces only long runs. */
async function askEngine(inputs: Inputs, recipe: Partial<Recipe>): Promise<Cost> {
  const opened = await openFromPaths({ ...inputs, data: dataOptionsSchema.parse({}), backend: 'cpu' }, {});
  const { seconds, bytes } = await opened.project.estimate(parseRecipe(recipe)).finally(() => opened.close());
  return { seconds, bytes };
}

/** A time counts only if it is that of the recipe that was asked for, and the result cannot overflow. */
function readReport(path: string, recipe: Partial<Recipe>): Pick<Figures, 'perplexity' | 'runSeconds'> {
  const report = JSON.parse(readFileSync(path, 'utf8')) as Report;
  for (const [field, value] of Object.entries(recipe)) {
    if (String(askedRecipe(report)[field as keyof Recipe]) !== String(value))
      throw new Error(`the run had another ${field}`);
  }
  if (report.evaluatedOn !== 'evaluation') throw new Error('the run was not scored on the evaluation samples');
  if (report.recipe.accumulator !== null && !report.audit.safe) throw new Error('the audit found an overflow');
  return { perplexity: report.metric.quantized, runSeconds: report.seconds };
}

/** From the start of the process to its end. */
export async function onCommandLine(inputs: Inputs, recipe: Partial<Recipe>): Promise<Figures> {
  const folder = scratch();
  const [stored, out, report] = ['recipe.json', 'q.onnx', 'report.json'].map((name) => join(folder, name));
  writeFileSync(stored, JSON.stringify(parseRecipe(recipe)));
  const { seconds, bytes, stderr } = await measureProgram(process.execPath, [
    ...['dist/cli/tightbit.js', 'quantize', inputs.model, '--calib', inputs.calibration, '--eval', inputs.evaluation],
    ...['--recipe', stored, '--backend', 'cpu', '--out', out, '--report', report],
  ]);
  const outcome = readReport(report, recipe);
  rmSync(folder, { recursive: true });
  return { seconds, bytes, ...outcome, estimate: estimateIn(stderr) ?? (await askEngine(inputs, recipe)) };
}

async function drive(page: Page, inputs: Inputs, recipe: Partial<Recipe>): Promise<Omit<Figures, 'bytes'>> {
  const started = performance.now();
  const elapsed = (): number => (performance.now() - started) / 1000;
  let estimate: Cost | undefined;
  const noteEstimate = (text: string): void => {
    estimate = estimateIn(text);
    console.error(`After ${elapsed().toFixed(1)} s: ${text}`);
  };
  // A failure is reported below.
  page
    .getByText(/^A measured run takes about/)
    .textContent()
    .then(
      (text) => noteEstimate(text ?? ''),
      () => undefined,
    );
  await dropPaths(page, [inputs.model, inputs.calibration, inputs.evaluation]);
  await measureAndExport(page);
  const seconds = elapsed();
  const button = page.getByRole('button', { name: 'JSON report' });
  const [report] = await Promise.all([page.waitForEvent('download'), button.click()]);
  return { seconds, ...readReport(await report.path(), recipe), estimate };
}

/** From the drop of the files to the end of the download. The memory is that of all the browser's processes. */
export function inChromium(inputs: Inputs, recipe: Partial<Recipe>): Promise<Figures> {
  return withPeakMemory(() => withPage({ isolated: true, recipe }, (page) => drive(page, inputs, recipe)));
}
