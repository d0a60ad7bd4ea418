// Runs on real models for docs/results.md. They take minutes each, so each result is kept as soon as it is there.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { sha256 } from '../../src/base/sha256';
import { dataOptionsSchema, type DataOptions } from '../../src/data/options';
import type { Report } from '../../src/engine/results';
import { openFromPaths } from '../../src/io/node/open-project';
import type { RecipeInput } from '../../src/library';
import { parseRecipe } from '../../src/recipe/parse';
import { METRICS } from '../../src/tasks/metric-table';
import { writeSection } from './sections';

const KEPT = 'node_modules/.cache/tightbit/results';

/** Paths are within the reference folder; a model with no such path is a Hub name. */
export interface Case {
  model: string;
  calibration: string;
  evaluation?: string;
  data?: Partial<DataOptions>;
}

const wikitext = {
  calibration: 'data/wikitext-2',
  data: { sequenceLength: 1024, calibrationSamples: 8, evaluationSamples: 8 },
};
const arrays = (name: string): Omit<Case, 'model'> => ({
  calibration: `cases/${name}/calib.npz`,
  evaluation: `cases/${name}/eval.npz`,
});

export const CASES = {
  tinystories: { model: 'cases/tinystories-656k/model.onnx', ...arrays('tinystories-656k') },
  gpt2: { model: 'openai-community/gpt2', ...arrays('gpt2') },
  pythia: { model: 'EleutherAI/pythia-160m', ...wikitext },
  smol: { model: 'HuggingFaceTB/SmolLM2-135M-Instruct', ...wikitext },
  distilbert: { model: 'distilbert/distilbert-base-uncased-finetuned-sst-2-english', calibration: 'data/sst-2' },
  resnet18: { model: 'timm/resnet18.a1_in1k', calibration: 'data/imagenet' },
  resnet50: { model: 'microsoft/resnet-50', calibration: 'data/imagenet' },
  vit: { model: 'google/vit-base-patch16-224', calibration: 'data/imagenet' },
} satisfies Record<string, Case>;

/** Measures recipes in turn on one case. */
export type Measure = (which: Case, recipes: RecipeInput[]) => Promise<Report[]>;

/** As the report's metric is shown, without a unit. */
export function shown({ metric }: Report, which: 'float' | 'quantized' = 'quantized'): string {
  const value = Number(metric[which]) * METRICS[metric.name].factor;
  return value < 100
    ? value.toFixed(metric.name === 'perplexity' ? 2 : 1)
    : value.toLocaleString('en', { maximumFractionDigits: 0 });
}

function measurer(folder: string, resume: boolean): Measure {
  return async ({ model, calibration, evaluation, data }, recipes) => {
    const request = {
      model: existsSync(join(folder, model)) ? join(folder, model) : model,
      calibration: join(folder, calibration),
      evaluation: evaluation && join(folder, evaluation),
      data: dataOptionsSchema.parse(data ?? {}),
    };
    let opened: Awaited<ReturnType<typeof openFromPaths>> | undefined;
    const reports: Report[] = [];
    for (const given of recipes) {
      const path = join(
        KEPT,
        `${await sha256(new TextEncoder().encode(JSON.stringify([model, calibration, evaluation, data, given])))}.json`,
      );
      if (!resume || !existsSync(path)) {
        opened ??= await openFromPaths({ ...request, backend: 'cpu' }, {});
        writeFileSync(path, JSON.stringify((await opened.project.measure(parseRecipe(given))).report));
      }
      const report = JSON.parse(readFileSync(path, 'utf8')) as Report;
      if (report.recipe.accumulator !== null && !report.audit.safe)
        throw new Error(`${model}: ${JSON.stringify(given)} is ${report.audit.verdict}`);
      console.error(
        `${model} ${JSON.stringify(given)}: ${shown(report)}, float ${shown(report, 'float')}, ${report.seconds.toFixed(0)} s`,
      );
      reports.push(report);
    }
    await opened?.close();
    return reports;
  };
}

/** The command line of a script whose sections each give the text of the same name in docs/results.md. */
export async function runSections(sections: Record<string, (measure: Measure) => Promise<string>>): Promise<void> {
  const command = new Command()
    .argument('<folder>', 'the reference material')
    .argument('[sections...]', `of ${Object.keys(sections).join(', ')}; all if none is named`)
    .option('--resume', 'take the runs that an earlier call finished')
    .parse();
  const [folder, ...named] = command.args;
  mkdirSync(KEPT, { recursive: true });
  for (const name of named.length > 0 ? named : Object.keys(sections)) {
    if (!Object.hasOwn(sections, name)) command.error(`there is no section "${name}"`);
    await writeSection('docs/results.md', name, await sections[name](measurer(folder, command.opts().resume === true)));
  }
}
