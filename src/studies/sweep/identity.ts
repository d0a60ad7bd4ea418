import { sha256 } from '../../base/sha256';
import { datasetDigest } from '../../data/digest';
import type { Dataset } from '../../data/types';
import type { ProjectParts } from '../../engine/project';
import { modelBytes } from '../../onnx/write';
import type { Sweep } from './file';

async function identifyData(data: Dataset): Promise<Sweep['calibration']> {
  return { name: data.name, sha256: await datasetDigest(data) };
}

/** Digests of the graph and the samples as they were loaded, so that a file's name and packing do not matter. */
export async function identify({
  model,
  calibration,
  evaluation,
  backend,
}: ProjectParts): Promise<Pick<Sweep, 'model' | 'calibration' | 'evaluation' | 'backend'>> {
  return {
    model: { name: model.name, sha256: await sha256(modelBytes(model.proto)) },
    calibration: await identifyData(calibration),
    evaluation: evaluation && (await identifyData(evaluation)),
    backend: backend.kind,
  };
}
