import { sha256 } from '../../base/sha256';
import { datasetDigest } from '../../data/digest';
import { paddingOf } from '../../data/padding';
import type { Dataset } from '../../data/types';
import type { ProjectParts } from '../../engine/project';
import { cacheLinks } from '../../model/cache';
import type { Model } from '../../model/types';
import { modelBytes } from '../../onnx/write';
import { ranOn } from './backends';
import type { Sweep } from './file';

async function identifyData(data: Dataset, model: Model): Promise<Sweep['calibration']> {
  // A decoder that is built from a folder took only its ids in the first release, whose sweeps must still match.
  const isBuilt = model.proto.producerName === 'tightbit' && cacheLinks(model).size > 0;
  const isFilled = (name: string): boolean => name !== 'input_ids' && !data.batches.some((batch) => paddingOf(batch));
  return { name: data.name, sha256: await datasetDigest(data, isBuilt ? isFilled : undefined) };
}

/** Digests of the graph and the samples as they were loaded, so that a file's name and packing do not matter. */
export async function identify({
  model,
  calibration,
  evaluation,
  backend,
}: ProjectParts): Promise<Pick<Sweep, 'model' | 'calibration' | 'evaluation' | 'backend' | 'fallback'>> {
  return {
    model: { name: model.name, sha256: await sha256(modelBytes(model.proto)) },
    calibration: await identifyData(calibration, model),
    evaluation: evaluation && (await identifyData(evaluation, model)),
    ...ranOn(backend),
  };
}
