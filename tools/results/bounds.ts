// The norm bound and --auto on real models: node tools/run.mjs tools/results/bounds.ts FOLDER
import { percentOf } from '../../src/audit/verdict';
import type { RecipeInput } from '../../src/library';
import { figureText } from '../../src/tasks/figure-text';
import { CASES, runSections, shown, type Case } from './real';
import { markdownTable } from './sections';

const norm = (accumulator: number): [string, RecipeInput] => [
  '`--bound norm`',
  { auto: true, bound: 'norm', accumulator },
];
const ATTENTION: [string, RecipeInput] = [
  '`--include attention`',
  { auto: true, accumulator: 16, include: ['attention'] },
];
const STATIC: [string, RecipeInput] = ['`--allow-dynamic false`', { auto: true, accumulator: 16, allowDynamic: false }];

const ROWS: [string, Case, [string, RecipeInput][]][] = [
  ['TinyStories-656K', CASES.tinystories, [12, 14, 16].map(norm)],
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
    return markdownTable(['Model', '`--auto` with', 'P', 'Float', 'Quantized', 'Change', 'Covered'], rows);
  },
});
