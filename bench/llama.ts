import { seededRandom } from '../src/base/random';
import type { Backend } from '../src/compute/backend';
import type { Dataset } from '../src/data/types';
import { Project } from '../src/engine/project';
import { randomLlamaFolder } from '../src/hf/testing/folders';
import type { HfConfig } from '../src/hf/testing/shapes';
import { loadModel } from '../src/io/load-model';
import { openNodeRuntime } from '../src/runtime/node';

export const WINDOW = 128;
const BATCH = 8;

export function randomTokens(windows: number, vocabulary: number, seed: number): BigInt64Array {
  const random = seededRandom(seed);
  return BigInt64Array.from({ length: windows * WINDOW }, () => BigInt(Math.floor(random() * vocabulary)));
}

function samples(count: number, vocabulary: number, seed: number): Dataset {
  const batches = Array.from({ length: Math.ceil(count / BATCH) }, (_, b) => {
    const size = Math.min(BATCH, count - b * BATCH);
    const data = randomTokens(size, vocabulary, seed + b);
    return { inputs: { input_ids: { type: 'int64' as const, dims: [size, WINDOW], data } }, count: size, labels: null };
  });
  return { name: 'random tokens', count, batches, synthetic: true };
}

/** A Llama with random weights, `windows` of random tokens to calibrate on and two to evaluate on. */
export async function randomLlama(config: HfConfig, windows: number, backend: Backend): Promise<Project> {
  const model = await loadModel(randomLlamaFolder(config));
  const vocabulary = Number(config.vocab_size);
  return new Project({
    runtime: await openNodeRuntime(),
    model,
    calibration: samples(windows, vocabulary, 1),
    evaluation: samples(2, vocabulary, 0),
    backend,
  });
}
