import { sha256 } from '../../base/sha256';
import type { Dataset } from '../../data/types';
import type { ProjectParts } from '../../engine/project';
import { encodeModel } from '../../onnx/codec';
import type { Sweep } from './file';

async function identifyData({ name, batches }: Dataset): Promise<Sweep['calibration']> {
  const parts: unknown[] = [];
  for (const { inputs, labels } of batches) {
    for (const [input, { dims, data }] of Object.entries(inputs)) parts.push(input, dims, await sha256(data));
    parts.push(labels && (await sha256(labels)));
  }
  return { name, sha256: await sha256(new TextEncoder().encode(JSON.stringify(parts))) };
}

/** Digests of the graph and the samples as they were loaded, so that a file's name and packing do not matter. */
export async function identify({
  model,
  calibration,
  evaluation,
  backend,
}: ProjectParts): Promise<Pick<Sweep, 'model' | 'calibration' | 'evaluation' | 'backend'>> {
  return {
    model: { name: model.name, sha256: await sha256(encodeModel(model.proto)) },
    calibration: await identifyData(calibration),
    evaluation: evaluation && (await identifyData(evaluation)),
    backend: backend.kind,
  };
}
