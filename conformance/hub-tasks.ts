// Real models by their Hub names, each on its own task, beside the score that its own library gives.
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { chunked } from '../src/base/collections';
import { baseName } from '../src/base/paths';
import { dataOptionsSchema } from '../src/data/options';
import { shuffled, drawUpTo } from '../src/data/split';
import type { Dataset } from '../src/data/types';
import { openFromPaths } from '../src/io/node/open-project';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import { figureText } from '../src/tasks/figure-text';
import { numberList } from '../src/tasks/outputs';
import type { Harness, Verdict } from './harness';
import { askPeer } from './python';
import { withScratch } from './scratch';

interface Row {
  model: string;
  /** What `--calib` is given, and the part of it that is scored. */
  data: string;
  scored: string;
  peer: 'sentences' | 'pairs' | 'pictures' | 'lambada' | 'piqa' | 'windows';
  /** The samples of the small run, where there is one. */
  small?: [calibration: number, evaluation: number];
  recipe?: Partial<Recipe>;
}

/** A language model's inputs have outliers that one static scale cannot hold. */
const PER_TOKEN = { activations: 'int8', activationScale: 'dynamic', smoothing: 0.5 } as const;
const IMAGENET = { data: 'data/imagenet', scored: 'data/imagenet/eval', peer: 'pictures' } as const;
const [GPT2, SMOL] = ['openai-community/gpt2', 'HuggingFaceTB/SmolLM2-135M-Instruct'];
const CHAT = 'reports/chat-records/chat.jsonl';

const ROWS: Row[] = [
  {
    model: 'distilbert/distilbert-base-uncased-finetuned-sst-2-english',
    data: 'data/sst-2',
    scored: 'data/sst-2/dev.tsv',
    peer: 'sentences',
    small: [128, 200],
  },
  { model: 'timm/resnet18.a1_in1k', ...IMAGENET, small: [16, 100] },
  {
    model: 'sentence-transformers/all-MiniLM-L6-v2',
    data: 'data/sts-b',
    scored: 'data/sts-b/test.csv',
    peer: 'pairs',
    small: [64, 200],
  },
  { model: 'microsoft/resnet-50', ...IMAGENET },
  { model: 'google/vit-base-patch16-224', ...IMAGENET },
  { model: GPT2, data: 'data/lambada', scored: 'data/lambada/test-1000.jsonl', peer: 'lambada', recipe: PER_TOKEN },
  { model: GPT2, data: 'data/piqa', scored: 'data/piqa/valid.jsonl', peer: 'piqa', recipe: PER_TOKEN },
  { model: SMOL, data: 'data/wikitext-2', scored: 'data/wikitext-2/test.txt', peer: 'windows', recipe: PER_TOKEN },
  { model: SMOL, data: CHAT, scored: CHAT, peer: 'windows', recipe: PER_TOKEN },
];

/** A folder like `data` whose evaluation set is some of its classes, with `count` pictures in all. */
function fewerPictures(data: string, count: number, scratch: string): string {
  const folder = join(scratch, 'pictures');
  mkdirSync(join(folder, 'eval'), { recursive: true });
  symlinkSync(resolve(data, 'calib'), join(folder, 'calib'));
  const classes = readdirSync(join(data, 'eval')).filter((name) => readdirSync(join(data, 'eval', name)).length === 1);
  for (const name of classes.slice(0, count)) symlinkSync(resolve(data, 'eval', name), join(folder, 'eval', name));
  return folder;
}

/** What the peer is to score: the rows of the file that were drawn, or the windows themselves. */
function samplesOf({ peer, data, scored }: Row, path: string, calibration: Dataset, evaluation: Dataset): unknown[] {
  if (peer === 'windows')
    return evaluation.batches.flatMap(({ inputs: { input_ids: ids } }) => chunked(numberList(ids), ids.dims[1]));
  if (peer === 'pictures') return [...Array(evaluation.count).keys()];
  const lines = readFileSync(path, 'utf8').trim().split('\n').length - Number(peer === 'sentences');
  const isSplit = calibration.name === evaluation.name || data === scored;
  if (isSplit) return shuffled(lines).slice(calibration.count, calibration.count + evaluation.count);
  return drawUpTo({ name: '', count: lines }, evaluation.count).rows;
}

async function check(harness: Harness, row: Row, small: Row['small'], scratch: string): Promise<Verdict> {
  let [data, scored] = [row.data, row.scored].map((path) => join(harness.folder, path));
  if (small && row.peer === 'pictures') scored = join((data = fewerPictures(data, small[1], scratch)), 'eval');
  const options = dataOptionsSchema.parse({ calibrationSamples: small?.[0], evaluationSamples: small?.[1] });
  const { project, close } = await openFromPaths(
    { model: row.model, calibration: data, data: options, backend: 'cpu' },
    {},
  );
  const recipe = parseRecipe({
    weights: 'int8',
    ...(small && { calibrationRows: 4096 }),
    ...row.recipe,
  });
  const { metric } = (await project.measure(recipe).finally(() => close())).report;

  const { calibration, evaluation } = project.parts;
  const rows = join(scratch, 'rows.json');
  writeFileSync(rows, JSON.stringify(samplesOf(row, scored, calibration, evaluation as Dataset)));
  const theirs = await askPeer<number>('scores', row.peer, row.model, scored, rows);
  const float = metric.float ?? NaN;
  const loss = metric.name === 'perplexity' ? (metric.quantized / float - 1) / 2 : float - metric.quantized;
  const { label, quantized, change } = figureText(metric);
  return {
    ok: Math.abs(float / theirs - 1) < 1e-4 && loss <= 0.01 + 1e-9,
    detail: `${label} of ${metric.samples} samples: float ${float.toPrecision(6)}, the peer ${theirs.toPrecision(6)}; W8A8 ${quantized}, ${change}`,
  };
}

export async function checkHubTasks(harness: Harness): Promise<void> {
  for (const row of ROWS) {
    const name = `${row.model} on ${baseName(row.data)}`;
    if (row.small)
      await harness.check(`hub: ${name}`, () => withScratch((scratch) => check(harness, row, row.small, scratch)));
    await harness.checkIfAsked(`full size: ${name}`, () =>
      withScratch((scratch) => check(harness, row, undefined, scratch)),
    );
  }
}
