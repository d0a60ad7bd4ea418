import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import * as ort from 'onnxruntime-web/wasm';
import { arraysOf, type TestFile } from './files';

/** Runs a language model as a user would, with the runtime's defaults and none of the engine's evaluation code. */
export async function perplexity(model: Uint8Array, data: TestFile): Promise<number> {
  const wasm = createRequire(import.meta.url).resolve('onnxruntime-web/ort-wasm-simd-threaded.wasm');
  ort.env.wasm.wasmBinary = readFileSync(wasm);
  ort.env.wasm.numThreads = 1;
  const session = await ort.InferenceSession.create(model);
  const [input] = session.inputNames;
  const { data: values, dims } = (await arraysOf(data))[input];
  const tokens = Array.from(values as ArrayLike<number | bigint>, Number);
  const outputs = await session.run({ [input]: new ort.Tensor('int64', BigInt64Array.from(tokens, BigInt), dims) });
  const logits = outputs[session.outputNames[0]];
  await session.release();

  const [, length, vocabulary] = logits.dims;
  const losses = tokens.flatMap((token, at) => {
    if (at % length === 0) return [];
    const row = Array.from((logits.data as Float32Array).subarray((at - 1) * vocabulary, at * vocabulary));
    return Math.log(row.reduce((sum, logit) => sum + Math.exp(logit - row[token]), 0));
  });
  return Math.exp(losses.reduce((sum, loss) => sum + loss) / losses.length);
}
