// The real models of the families that have no labelled data here: from a file to the first output, beside transformers.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readNpz } from '../src/data/npz';
import { dataOptionsSchema } from '../src/data/options';
import { outputsOf } from '../src/engine/executor/execute';
import { withGraph, outputGraph } from '../src/engine/executor/graph';
import { openFile } from '../src/io/node/files';
import { openFromPaths } from '../src/io/node/open-project';
import { decibels, noisePower } from '../src/tasks/metrics';
import { floatValues } from '../src/tasks/outputs';
import type { Harness, Verdict } from './harness';
import { askPeer } from './python';
import { withScratch } from './scratch';

const SENTENCE = 'Zoë Müller flew from São Paulo to 東京 on 3 May, didn’t she?';
const MODELS = [
  'google-bert/bert-base-uncased',
  'dslim/bert-base-NER',
  'FacebookAI/roberta-base',
  'FacebookAI/xlm-roberta-base',
  'facebook/dinov2-small',
];

async function check(harness: Harness, name: string, scratch: string): Promise<Verdict> {
  const pictures = join(harness.folder, 'data/imagenet/calib');
  const path = /dino/.test(name) ? join(pictures, readdirSync(pictures)[0]) : join(scratch, 'text.txt');
  if (path.endsWith('.txt')) writeFileSync(path, SENTENCE);
  const kind = await askPeer<string>(
    'outputs',
    name,
    join(scratch, 'out.npz'),
    path.endsWith('.txt') ? SENTENCE : path,
  );
  const { output } = await readNpz(await openFile(join(scratch, 'out.npz')));

  const { project, close } = await openFromPaths(
    { model: name, calibration: path, data: dataOptionsSchema.parse({}), backend: 'cpu' },
    {},
  );
  const { model, calibration } = project.parts;
  const [own] = await withGraph(outputGraph(model, project.parts), (graph) =>
    outputsOf(graph, [calibration.batches[0].inputs]),
  ).finally(() => close());
  const first = own[model.outputs[0].name];
  const ratio = decibels(noisePower(floatValues(first), floatValues(output)));
  return {
    ok: String(first.dims) === String(output.dims) && ratio > 80,
    detail: `${kind} [${first.dims.join(', ')}] agrees to ${ratio.toFixed(0)} dB`,
  };
}

export async function checkHubOutputs(harness: Harness): Promise<void> {
  for (const name of MODELS)
    await harness.checkIfAsked(`real outputs: ${name}`, () => withScratch((scratch) => check(harness, name, scratch)));
}
