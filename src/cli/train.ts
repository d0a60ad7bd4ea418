import { InvalidArgumentError, Option, type Command } from 'commander';
import { inMemory } from '../base/bytes';
import { InputError } from '../base/errors';
import { subJob, type Job } from '../base/job';
import type { DataOptions } from '../data/options';
import { checkOutputs, writeOutputs } from '../io/node/files';
import { openDataFiles } from '../io/node/sources';
import { openNodeRuntime } from '../runtime/node';
import { readTrainingData, type TrainingData } from '../train/data';
import { BYTE_FORMATS, describePlan, NETWORKS, parsePlan, TRAINING_METHODS, type Plan } from '../train/plan';
import type { Trained } from '../train/train';
import { dataFlags, dataOptionsOf } from './data-flags';
import { note, print, progressMeter } from './terminal';

interface Options extends Partial<DataOptions>, Partial<Omit<Plan, 'version'>> {
  eval?: string;
  out: string;
  report?: string;
  fromFloat?: boolean;
}

const PLAN_FIELDS = [
  'seed',
  'network',
  'method',
  'weightBits',
  'activationBits',
  'accumulator',
  'epInit',
  'format',
  'steps',
  'batch',
  'learningRate',
] as const;
/** Training sets the others itself. */
const DATA_FIELDS = ['imageSize', 'encoding', 'delimiter', 'decimal', 'header', 'labelColumn', 'textField'];

function number(text: string): number {
  if (text.trim() === '' || Number.isNaN(Number(text))) throw new InvalidArgumentError('Give a number.');
  return Number(text);
}

async function runPlan(plan: Plan, data: TrainingData, fromFloat: boolean, job: Job): Promise<Trained> {
  const { train } = await import('../train/train');
  const sound = (trained: Trained): Trained => {
    const { diverged, plan: own } = trained.report;
    if (diverged) throw new InputError(`${describePlan(own)}: ${diverged}`);
    return trained;
  };
  const floatPlan = parsePlan({ network: plan.network, seed: plan.seed, steps: plan.steps });
  const runtime = await openNodeRuntime();
  const from = fromFloat
    ? sound(await train(floatPlan, data, runtime, {}, subJob(job, 0, 0.5))).last?.weights
    : undefined;
  return sound(await train(plan, data, runtime, { from }, subJob(job, fromFloat ? 0.5 : 0, 1)));
}

async function run(source: string, options: Options): Promise<void> {
  const fields = Object.fromEntries(
    PLAN_FIELDS.flatMap((field) => (field in options ? [[field, options[field]]] : [])),
  );
  parsePlan(fields, 'options');
  const train = await openDataFiles(source);
  const heldOut = options.eval === undefined ? undefined : await openDataFiles(options.eval);
  const paths = [options.out, ...(options.report === undefined ? [] : [options.report])];
  checkOutputs(
    paths,
    [...train, ...(heldOut ?? [])].map(({ name }) => name),
  );
  const data = await readTrainingData({ train, heldOut }, dataOptionsOf(options));
  data.notes.forEach(note);
  const plan = parsePlan({ network: data.kind === 'text' ? 'transformer' : 'mlp', ...fields }, 'options');

  const meter = progressMeter();
  const { report, last } = await runPlan(plan, data, options.fromFloat ?? false, { onProgress: meter.show }).finally(
    meter.clear,
  );
  const contents = [last ? inMemory(last.file) : '', `${JSON.stringify(report, null, 2)}\n`];
  writeOutputs(paths.map((path, index) => ({ path, content: contents[index] })));
  const [{ loss, metric, accumulatorBits }] = report.checkpoints.slice(-1);
  const score =
    report.metricName === 'top1' ? `top-1 ${(100 * metric).toFixed(1)}%` : `perplexity ${metric.toFixed(2)} a byte`;
  const needs = accumulatorBits === null ? '' : `; needs an accumulator of ${accumulatorBits} bits`;
  print([`${options.out}: ${describePlan(plan)}, loss ${loss.toFixed(3)}, held-out ${score}${needs}`]);
}

export function addTrain(program: Command): void {
  const command = program
    .command('train')
    .description('train a small network, in float or quantized, and write it as ONNX')
    .argument('<data>', 'labelled arrays, a table, images in class folders, or text')
    .option('--eval <path>', 'held-out data (default: a part of the training data)')
    .requiredOption('--out <file>', 'the ONNX file to write')
    .option('--report <file>', 'a JSON report with every checkpoint')
    .addOption(new Option('--network <name>', 'default: transformer for text, else mlp').choices(NETWORKS))
    .addOption(new Option('--method <name>', 'default: float').choices(TRAINING_METHODS))
    .option('--weight-bits <M>', 'default: 4', number)
    .option('--activation-bits <N>', 'default: 4', number)
    .option('--accumulator <P>', 'for a2q and a2q+ (default: 12)', number)
    .option('--no-ep-init', 'start a2q and a2q+ from scaled-down weights instead of projected ones')
    .addOption(new Option('--format <name>', 'for logbtq (default: mu8)').choices(BYTE_FORMATS))
    .option('--from-float', 'train in float first, and start from that')
    .option('--steps <count>', 'default: by network and method', number)
    .option('--batch <size>', 'default: likewise', number)
    .option('--learning-rate <rate>', 'default: likewise', number)
    .option('--seed <number>', 'default: 0', number)
    .action(run);
  for (const flag of dataFlags().filter((each) => DATA_FIELDS.includes(each.attributeName()))) {
    command.addOption(flag.helpGroup('Data (default: guessed from the files):'));
  }
}
