// Quantizes a generated Llama in the built page, at W4A8 with 16-bit tiles of 128, and prints the time and the peak of
// memory. Linux only. With the argument `spill`, the model is small and its calibration set does not fit in memory.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { auditFile } from '../src/audit/audit';
import { writeNpz } from '../src/base/numpy';
import { randomLlamaFolder, SMOLLM_135M } from '../src/hf/testing/folders';
import { dropPaths, measureAndExport, withPage } from '../tools/browser';
import { randomTokens, WINDOW } from './llama';

const SMALL = {
  vocab_size: 512,
  hidden_size: 64,
  intermediate_size: 1024,
  num_hidden_layers: 2,
  num_attention_heads: 2,
};
const [config, windows] = process.argv[2] === 'spill' ? [SMALL, 1024] : [SMOLLM_135M, 8];

/** The proportional set size of a process and all its descendants, in bytes. */
function treeMemory(pid: number | string): number {
  try {
    const tasks = readdirSync(`/proc/${pid}/task`);
    const children = tasks.flatMap(
      (task) => readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').match(/\d+/g) ?? [],
    );
    const own =
      pid === process.pid
        ? 0
        : 1024 * Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))?.[1] ?? 0);
    return children.reduce((sum, child) => sum + treeMemory(child), own);
  } catch {
    // It ended while it was being read.
    return 0;
  }
}

const folder = mkdtempSync(join(tmpdir(), 'tightbit-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
mkdirSync(join(folder, 'llama'));
for (const { name, blob } of randomLlamaFolder(config, 'BF16')) {
  writeFileSync(join(folder, 'llama', name), new Uint8Array(await blob.arrayBuffer()));
}
for (const [name, count] of Object.entries({ calib: windows, eval: 2 })) {
  const data = randomTokens(count, Number(config.vocab_size), count);
  writeFileSync(join(folder, `${name}.npz`), writeNpz({ input_ids: { type: 'int64', dims: [count, WINDOW], data } }));
}

let peak = 0;
const watch = setInterval(() => (peak = Math.max(peak, treeMemory(process.pid))), 500);
await withPage({ isolated: true }, async (page) => {
  const started = performance.now();
  const report = (event: string): void =>
    console.log(
      `${event} after ${((performance.now() - started) / 1000).toFixed(0)} s; peak ${(peak / 1e9).toFixed(2)} GB`,
    );
  await dropPaths(
    page,
    readdirSync(folder).map((name) => join(folder, name)),
  );
  await page.getByRole('textbox', { name: 'Exact size' }).fill('128');
  await page.keyboard.press('Enter');
  await page.getByTestId('chart-entropy').locator('[data-point]').first().waitFor();
  report('First chart');
  const file = new Uint8Array(readFileSync(await measureAndExport(page)));
  report('Exported');
  const { safe, layers } = auditFile(file, 'export.onnx', { accumulator: 16, tile: 128 });
  const { usage = 0 } = await page.evaluate(() => navigator.storage.estimate());
  console.log(`${(file.length / 1e6).toFixed(0)} MB, ${layers.length} integer layers, ${safe ? 'safe' : 'NOT safe'}`);
  console.log(`${(usage / 1e6).toFixed(0)} MB in the browser's storage`);
  if (!safe) process.exitCode = 1;
});
clearInterval(watch);
