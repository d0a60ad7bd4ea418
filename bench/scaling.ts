// How the command line's time and memory grow, on generated Llamas. After npm run build:
// node tools/run.mjs bench/scaling.ts [--help]
import { seededRandom } from '../src/base/random';
import { parseCount } from '../src/cli/sweep-flags';
import { randomLlamaFolder } from '../src/hf/testing/folders';
import { writeFolder, writeWindows } from './rows/inputs';
import { runTable, tableCommand, type Figures, type TableOptions } from './rows/table';
import { onCommandLine } from './rows/tightbit';

const WINDOW = 128;
const VOCABULARY = 512;
const BASE = { depth: 4, windows: 16, widening: 1 };

const CHANGES: Record<string, Partial<typeof BASE>> = {
  base: {},
  'depth-x10': { depth: 10 * BASE.depth },
  'samples-x10': { windows: 10 * BASE.windows },
  'width-x2': { widening: 2 },
  'width-x4': { widening: 4 },
};

function randomWindows(name: 'calib' | 'eval', count: number): Promise<string> {
  const random = seededRandom(count);
  const data = BigInt64Array.from({ length: count * WINDOW }, () => BigInt(Math.floor(random() * VOCABULARY)));
  return writeWindows(name, data, WINDOW);
}

async function measure(width: number, { depth, windows, widening }: typeof BASE): Promise<Figures> {
  const files = randomLlamaFolder({
    hidden_size: widening * width,
    intermediate_size: 2 * widening * width,
    num_hidden_layers: depth,
    num_attention_heads: 4,
    vocab_size: VOCABULARY,
    max_position_embeddings: WINDOW,
  });
  const samples = { calibration: await randomWindows('calib', windows), evaluation: await randomWindows('eval', 2) };
  return onCommandLine({ model: await writeFolder(files), ...samples }, { accumulator: 16, tile: 128 });
}

const options = tableCommand('scaling', Object.keys(CHANGES))
  .option('--width <count>', `the width of the base model, which has ${BASE.depth} blocks`, parseCount, 512)
  .parse()
  .opts<TableOptions & { width: number }>();
const rows = Object.entries(CHANGES).map(
  ([name, change]) => [name, () => measure(options.width, { ...BASE, ...change })] as const,
);
await runTable(Object.fromEntries(rows), options);
