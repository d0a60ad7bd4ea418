// Brevitas beside Tightbit on GPT-2, at W4A8 with one 16-bit accumulator for each output. After npm run build:
// node tools/run.mjs bench/brevitas.ts DATA [--help]
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pythonPath } from '../conformance/python';
import { modelFolder, type Inputs } from './rows/inputs';
import { measureProgram } from './rows/process';
import { runTable, tableCommand, type Figures, type TableOptions } from './rows/table';
import { inChromium, onCommandLine } from './rows/tightbit';

const SETTING = { weights: 'int4', activations: 'uint8', accumulator: 16, tile: null } as const;

async function brevitas({ model, calibration, evaluation }: Inputs, python: string): Promise<Figures> {
  const args = ['bench/brevitas_axe.py', model, calibration, evaluation, `--accumulator=${SETTING.accumulator}`];
  const { stdout, seconds, bytes } = await measureProgram(python, args);
  const { perplexity, requiredBits } = JSON.parse(stdout.slice(stdout.lastIndexOf('{'))) as Record<string, number>;
  if (!(requiredBits <= SETTING.accumulator)) throw new Error(`its weights need ${requiredBits} bits`);
  return { seconds, bytes, perplexity };
}

const command = tableCommand('brevitas', ['brevitas', 'optq', 'fit', 'auto', 'chromium'])
  .argument('<data>', 'a folder with calib.npz and eval.npz, which hold input_ids')
  .option('--model <source>', 'a GPT-2 folder, or its name on the Hub', 'openai-community/gpt2')
  .option('--python <path>', 'a Python that has conformance/requirements.txt (default: a new virtual environment)')
  .parse();
const options = command.opts<TableOptions & { model: string; python?: string }>();
const [calibration, evaluation] = ['calib.npz', 'eval.npz'].map((name) => resolve(command.args[0], name));
for (const path of [calibration, evaluation]) if (!existsSync(path)) command.error(`${path}: no such file`);
const inputs = { model: await modelFolder(options.model), calibration, evaluation };

await runTable(
  {
    brevitas: async () => brevitas(inputs, options.python ?? (await pythonPath())),
    optq: () => onCommandLine(inputs, { ...SETTING, method: 'optq' }),
    fit: () => onCommandLine(inputs, { ...SETTING, method: 'fit' }),
    auto: () => onCommandLine(inputs, { auto: true, accumulator: SETTING.accumulator, include: ['attention'] }),
    chromium: () => inChromium(inputs, { ...SETTING, method: 'optq' }),
  },
  options,
);
