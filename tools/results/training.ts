// Trains the QAT comparisons for docs/results.md: node tools/run.mjs tools/results/training.ts [a2q|bbq|logbtq]…
import { openBackend } from '../../src/compute/select';
import { dataOptionsSchema } from '../../src/data/options';
import { Project } from '../../src/engine/project';
import { openDataFiles } from '../../src/io/node/sources';
import { FORMATS } from '../../src/numerics/formats';
import { parseRecipe } from '../../src/recipe/parse';
import { openNodeRuntime } from '../../src/runtime/node';
import type { HostArrays } from '../../src/train/arrays';
import { readTrainingData, type TrainingData } from '../../src/train/data';
import { BYTE_FORMATS, describePlan, parsePlan, TRAINING_INFO, type Plan } from '../../src/train/plan';
import type { Checkpoint } from '../../src/train/report';
import { calibrationExamples, datasetOf } from '../../src/train/samples';
import type { Snapshot } from '../../src/train/snapshot';
import { train } from '../../src/train/train';
import { markdownTable, writeSection } from './sections';

const runtime = await openNodeRuntime();
const SEEDS = [0, 1, 2];

async function demoData(...names: string[]): Promise<TrainingData> {
  const [first, heldOut] = await Promise.all(names.map((name) => openDataFiles(`public/demos/${name}`)));
  return readTrainingData({ train: first, heldOut }, dataOptionsSchema.parse({}));
}

type End = Checkpoint & { snapshot: Snapshot };

/** The last checkpoint under each seed. */
async function overSeeds(data: TrainingData, fields: Partial<Plan>, from: HostArrays[] = []): Promise<End[]> {
  const ends: End[] = [];
  for (const seed of SEEDS) {
    const plan = parsePlan({ ...fields, seed });
    const { report, last } = await train(plan, data, runtime, { from: from[seed] });
    if (report.diverged || !last) throw new Error(`${describePlan(plan)}, seed ${seed}: ${report.diverged}`);
    if (last.audit.accumulator !== null && !last.audit.safe) throw new Error(`${describePlan(plan)} fails the audit`);
    ends.push({ ...report.checkpoints[report.checkpoints.length - 1], snapshot: last });
    console.error(
      `${describePlan(plan)}, seed ${seed}: ${ends[seed].metric.toFixed(3)} in ${report.seconds.toFixed(0)} s`,
    );
  }
  return ends;
}

/** The mean, and half the range. */
function spread(values: number[], digits: number): string {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return `${mean.toFixed(digits)} ± ${((Math.max(...values) - Math.min(...values)) / 2).toFixed(digits)}`;
}

function percent(runs: { metric: number }[]): string {
  return spread(
    runs.map(({ metric }) => 100 * metric),
    1,
  );
}

async function a2q(): Promise<string> {
  const data = await demoData('fashion-cnn/train.npz', 'fashion-cnn/eval.npz');
  const floats = await overSeeds(data, {});
  const backend = await openBackend('cpu', undefined);
  const projects = floats.map(({ snapshot: { model } }) => {
    const [calibration, evaluation] = [calibrationExamples(data), data.heldOut].map((set) =>
      datasetOf(data, set, model),
    );
    return new Project({ runtime, model, calibration, evaluation, backend });
  });
  const from = floats.map(({ snapshot }) => snapshot.weights);
  const rows: string[][] = [];
  for (const accumulator of [14, 13, 12, 11, 10]) {
    const row = [String(accumulator)];
    for (const method of ['a2q', 'a2q+'] as const) {
      for (const epInit of [false, true])
        row.push(percent(await overSeeds(data, { method, accumulator, epInit }, from)));
    }
    for (const method of ['a2q+', 'fit'] as const) {
      const runs = [];
      const recipe = parseRecipe({ method, accumulator, activations: 'uint4' });
      for (const project of projects) runs.push({ metric: (await project.measure(recipe)).report.metric.quantized });
      row.push(percent(runs));
    }
    rows.push(row);
  }
  const header = ['P', 'A2Q', 'A2Q, EP-init', 'A2Q+', 'A2Q+, EP-init', 'A2Q+ by layer', 'Budget fit'];
  return `Top-1 accuracy in %. Float: ${percent(floats)}.\n\n${markdownTable(header, rows)}`;
}

async function bbq(): Promise<string> {
  const data = await demoData('sotu-llama/train.txt');
  const methods = ['bbq', 'quest', 'lsq'] as const;
  const network = 'transformer';
  const perplexity = (ends: End[]): string =>
    spread(
      ends.map(({ metric }) => metric),
      2,
    );
  const rows: string[][] = [];
  for (const bits of [4, 2, 1]) {
    const row = [String(bits)];
    for (const method of methods) {
      const ends = await overSeeds(data, { network, method, weightBits: bits, activationBits: bits });
      row.push(
        perplexity(ends),
        spread(
          ends.map(({ entropy }) => entropy ?? NaN),
          2,
        ),
      );
    }
    rows.push(row);
  }
  const header = ['Bits', ...methods.flatMap((method) => [TRAINING_INFO[method].label, 'Its entropy'])];
  const float = perplexity(await overSeeds(data, { network }));
  return `Perplexity a byte, and the entropy of the weight codes in bits. Float: ${float}.\n\n${markdownTable(header, rows)}`;
}

async function logbtq(): Promise<string> {
  const data = await demoData('fashion-cnn/train.npz', 'fashion-cnn/eval.npz');
  const rows: string[][] = [];
  for (const format of BYTE_FORMATS) {
    const ends = await overSeeds(data, { method: 'logbtq', format });
    rows.push([
      FORMATS[format].label,
      percent(ends),
      spread(
        ends.map(({ loss }) => loss),
        3,
      ),
      spread(
        ends.map(({ outOfRange }) => 100 * (outOfRange ?? NaN)),
        3,
      ),
    ]);
  }
  return markdownTable(['Format', 'Top-1 %', 'Loss', 'Out of range, %'], rows);
}

const asked = process.argv.slice(2);
for (const [name, measure] of Object.entries({ a2q, logbtq, bbq })) {
  if (asked.length === 0 || asked.includes(name)) await writeSection('docs/results.md', name, await measure());
}
