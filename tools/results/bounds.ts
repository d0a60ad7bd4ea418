// The norm bound and --auto on real models: node tools/run.mjs tools/results/bounds.ts FOLDER
import { percentOf } from '../../src/audit/verdict';
import type { RecipeInput } from '../../src/library';
import { figureText } from '../../src/tasks/figure-text';
import { CASES, runSections, shown, type Case } from './real';
import { markdownTable } from './sections';

const norm = (accumulator: number): [string, RecipeInput] => [
  '`--auto --bound norm`',
  { auto: true, bound: 'norm', accumulator },
];
/** Of five recipes, the one with the least layer error on TinyStories' calibration samples. */
const transformed = (accumulator: number): [string, RecipeInput] => [
  'Norm bound; centred, smoothed, rotated',
  {
    ...{ bound: 'norm', accumulator, weights: 'int8', activations: 'int8', activationScale: 'dynamic' },
    ...{ centring: true, smoothing: 0.5, smoothingRule: 'rms', hadamard: 128 },
  },
];
const ATTENTION: [string, RecipeInput] = [
  '`--auto --include attention`',
  { auto: true, accumulator: 16, include: ['attention'] },
];
const STATIC: [string, RecipeInput] = [
  '`--auto --allow-dynamic false`',
  { auto: true, accumulator: 16, allowDynamic: false },
];

const ROWS: [string, Case, [string, RecipeInput][]][] = [
  ['TinyStories-656K', CASES.tinystories, [norm, transformed].flatMap((recipe) => [12, 14, 16].map(recipe))],
  ['GPT-2', CASES.gpt2, [...[14, 16, 18].map(norm), ATTENTION, STATIC]],
  ['SmolLM2-135M', CASES.smol, [ATTENTION]],
  ['Pythia-160M', CASES.pythia, [ATTENTION]],
  ['DistilBERT, SST-2', CASES.distilbert, [STATIC]],
  ['ResNet-18', CASES.resnet18, [STATIC]],
];

await runSections({
  async bounds(measure) {
    const rows: (string | number)[][] = [];
    for (const [name, which, runs] of ROWS) {
      const reports = await measure(
        which,
        runs.map(([, recipe]) => recipe),
      );
      reports.forEach((report, r) => {
        const share = report.audit.coverage?.multiplyAccumulates;
        rows.push([
          name,
          runs[r][0],
          Number(report.recipe.accumulator),
          shown(report, 'float'),
          shown(report),
          figureText(report.metric).change ?? '',
          share ? percentOf(share) : '',
        ]);
      });
    }
    return markdownTable(['Model', 'Recipe', 'P', 'Float', 'Quantized', 'Change', 'Covered'], rows);
  },
});
