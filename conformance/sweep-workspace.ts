import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { writeNpz } from '../src/base/numpy';
import { gaussianArray, seededRandom } from '../src/base/random';
import { floatTensor, type FloatTensor } from '../src/base/tensor';
import { GraphBuilder } from '../src/onnx/builder';
import { makeModel } from '../src/onnx/codec';
import { encodeModel } from '../src/onnx/write';

const run = promisify(execFile);
const GRID = '--method optq,fit --constraint axe,naive --weight-bits 3..4 --activation-bits 5,8 --accumulator 12..13';
export const SWEEP_ARGUMENTS = `m.onnx --calib calib.npz --backend cpu ${GRID}`.split(' ');

async function writeInputs(folder: string): Promise<void> {
  const K = 48;
  const random = seededRandom(1);
  const noise = (rows: number): FloatTensor => floatTensor(gaussianArray(rows * K, random), [rows, K]);
  const g = new GraphBuilder();
  const layer = (x: string, name: string): string =>
    g.node('Relu', [g.node('MatMul', [x, g.constant('w', noise(K))], {}, name)]);
  g.output(['a', 'b', 'c'].reduce(layer, g.input('x', 'float32', ['n', K])), 'float32', ['n', K]);
  writeFileSync(join(folder, 'm.onnx'), encodeModel(makeModel(g.build())));
  writeFileSync(join(folder, 'calib.npz'), await writeNpz({ x: noise(128) }));
  writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
}

/** Builds the command line beside the installed packages, with a small model and its samples. */
export async function inWorkspace<T>(work: (cwd: string) => Promise<T>): Promise<T> {
  const cache = resolve('node_modules/.cache/tightbit');
  mkdirSync(cache, { recursive: true });
  const cwd = mkdtempSync(join(cache, 'sharding-'));
  try {
    await run(process.execPath, [
      'node_modules/vite/bin/vite.js',
      'build',
      '-c',
      'vite.node.config.ts',
      '--outDir',
      cwd,
    ]);
    await writeInputs(cwd);
    return await work(cwd);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
