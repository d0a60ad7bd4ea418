// The integer export beside float and onnxruntime.quantization, in default sessions of native ONNX Runtime:
// node tools/run.mjs bench/onnxruntime.ts FOLDER [CASE…]
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runPython } from '../conformance/python';
import { writeNpz } from '../src/base/numpy';
import { dataOptionsSchema } from '../src/data/options';
import { exportAs } from '../src/engine/export';
import { cacheCanGo, withoutCache } from '../src/export/without-cache';
import { openFromPaths } from '../src/io/node/open-project';
import { tensorFrom } from '../src/onnx/tensors';
import { encodeModel } from '../src/onnx/write';
import { parseRecipe } from '../src/recipe/parse';
import { CASES, type Case } from '../tools/results/real';
import { scratch } from './rows/inputs';

const PEER_KINDS = { distilbert: 'dynamic', resnet18: 'static', gpt2: 'dynamic' };
type Figures = Record<'float' | 'theirs' | 'ours', { seconds: number; score: number }>;

async function compare(
  reference: string,
  { model: name, calibration, evaluation }: Case,
  kind: string,
): Promise<Figures> {
  const folder = scratch();
  const paths = { calibration: join(reference, calibration), evaluation: evaluation && join(reference, evaluation) };
  const { project, close } = await openFromPaths(
    { model: name, ...paths, data: dataOptionsSchema.parse({}), backend: 'cpu' },
    {},
  );
  const { model } = project.parts;
  const keyValueCache = !cacheCanGo(model);
  const run = await project.measure(parseRecipe({ target: 'onnxruntime', auto: true }), {}, { keep: true });
  writeFileSync(join(folder, 'ours.onnx'), (await exportAs(project, run, 'integer', { keyValueCache })).files[0].bytes);
  writeFileSync(
    join(folder, 'float.onnx'),
    encodeModel(keyValueCache ? model.proto : withoutCache(model, model.proto)),
  );
  for (const [purpose, data] of [
    ['calib', project.parts.calibration],
    ['eval', project.parts.evaluation],
  ] as const) {
    for (const [b, { inputs, labels }] of (data?.batches ?? []).entries()) {
      const arrays = {
        ...(keyValueCache ? inputs : { input_ids: inputs.input_ids }),
        ...(labels && { labels: tensorFrom('int32', labels, [labels.length]) }),
      };
      writeFileSync(join(folder, `${purpose}-${String(b).padStart(4, '0')}.npz`), await writeNpz(arrays));
    }
  }
  await close();
  return JSON.parse(
    (await runPython(['bench/onnxruntime_peer.py', folder, kind])).trim().split('\n').at(-1) ?? '',
  ) as Figures;
}

const [reference, ...named] = process.argv.slice(2);
console.log('| Model | Speed over float: theirs | Ours | Score: float | Theirs | Ours |\n| - | - | - | - | - | - |');
for (const [name, kind] of Object.entries(PEER_KINDS).filter(([each]) => named.length === 0 || named.includes(each))) {
  const { float, theirs, ours } = await compare(reference, CASES[name as keyof typeof PEER_KINDS], kind);
  const speeds = [theirs, ours].map(({ seconds }) => `${(float.seconds / seconds).toFixed(2)}×`);
  console.log(`| ${[name, ...speeds, ...[float, theirs, ours].map(({ score }) => score.toFixed(2))].join(' | ')} |`);
}
