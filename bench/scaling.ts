// How the time and memory of a measured run grow: node tools/run.mjs bench/scaling.ts
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { openBackend } from '../src/compute/select';
import { parseRecipe } from '../src/recipe/parse';
import { randomLlama, WINDOW } from './llama';

const BASE = { width: 128, hidden: 256, depth: 2, windows: 16 };
type Shape = typeof BASE;

const CHANGES: [string, Partial<Shape>][] = [
  ['Base', {}],
  ['10 × the samples (D)', { windows: 160 }],
  ['10 × the depth', { depth: 20 }],
  ['2 × the widths (K and C)', { width: 256, hidden: 512 }],
  ['4 × the widths', { width: 512, hidden: 1024 }],
];

async function measure({ width, hidden, depth, windows }: Shape): Promise<number> {
  const sizes = { hidden_size: width, intermediate_size: hidden, num_hidden_layers: depth, num_attention_heads: 4 };
  const config = { ...sizes, vocab_size: 512, max_position_embeddings: WINDOW };
  const project = await randomLlama(config, windows, await openBackend('cpu', undefined));
  const { report } = await project.measure(parseRecipe({ accumulator: 16, tile: 128 }));
  await project.dispose();
  return report.seconds;
}

const [change] = process.argv.slice(2);
if (change) {
  // The first runs compile the runtime and the kernels.
  for (let warm = 0; warm < 3; warm++) await measure(BASE);
  const seconds = await measure({ ...BASE, ...CHANGES[Number(change)][1] });
  console.log(JSON.stringify({ seconds, megabytes: process.resourceUsage().maxRSS / 1000 }));
} else {
  // A process for each shape, since the peak of memory is the process's.
  let base = 0;
  for (const [index, [label]] of CHANGES.entries()) {
    const output = execFileSync(process.execPath, [fileURLToPath(import.meta.url), String(index)], {
      encoding: 'utf8',
    });
    const { seconds, megabytes } = JSON.parse(output) as Record<string, number>;
    base ||= seconds;
    console.log(
      `${label}: ${seconds.toFixed(2)} s, ${(seconds / base).toFixed(1)} × the base; peak ${megabytes.toFixed(0)} MB`,
    );
  }
}
