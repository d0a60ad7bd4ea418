// Any language model by OPTQ at W4A8 in 16-bit tiles of 128, on the command line and in the page. After npm run build:
// node tools/run.mjs bench/big-model.ts MODEL CALIBRATION.txt EVALUATION.txt [--help]
import { parseCount } from '../src/cli/sweep-flags';
import { dataOptionsSchema } from '../src/data/options';
import type { Dataset } from '../src/data/types';
import { openFromPaths } from '../src/io/node/open-project';
import { modelFolder, writeWindows, type Inputs } from './rows/inputs';
import { runTable, tableCommand, type TableOptions } from './rows/table';
import { inChromium, onCommandLine } from './rows/tightbit';

const RECIPE = { method: 'optq', weights: 'int4', activations: 'uint8', accumulator: 16, tile: 128 } as const;

interface Options extends TableOptions {
  windows: number;
  window: number;
}

/** Cuts the windows once, as the command line does, so that both rows read the same tokens. */
async function tokenized(text: Inputs, { windows, window }: Options): Promise<Inputs> {
  const data = dataOptionsSchema.parse({
    calibrationSamples: windows,
    evaluationSamples: windows,
    sequenceLength: window,
  });
  const opened = await openFromPaths({ ...text, data, backend: 'cpu' }, {});
  const write = (name: 'calib' | 'eval', set: Dataset | null): Promise<string> => {
    const tokens = set?.batches.flatMap(({ inputs }) => [...(inputs.input_ids.data as BigInt64Array)]) ?? [];
    if (tokens.length !== windows * window) throw new Error(`${set?.name}: not ${windows} windows of ${window} tokens`);
    return writeWindows(name, BigInt64Array.from(tokens), window);
  };
  const { calibration, evaluation } = opened.project.parts;
  await opened.close();
  return {
    model: text.model,
    calibration: await write('calib', calibration),
    evaluation: await write('eval', evaluation),
  };
}

const command = tableCommand('big-model', ['cli', 'chromium'])
  .argument('<model>', 'a Hugging Face folder, or its name on the Hub')
  .argument('<calibration>', 'text to calibrate on')
  .argument('<evaluation>', 'text to score on')
  .option('--windows <count>', 'windows of each text', parseCount, 4)
  .option('--window <tokens>', 'tokens in a window', parseCount, 512)
  .parse();
const options = command.opts<Options>();
const [source, calibration, evaluation] = command.args;
const inputs = await tokenized({ model: await modelFolder(source), calibration, evaluation }, options);

await runTable({ cli: () => onCommandLine(inputs, RECIPE), chromium: () => inChromium(inputs, RECIPE) }, options);
