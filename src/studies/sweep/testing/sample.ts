import { parseRecipe } from '../../../recipe/parse';
import { plannedPoints, SWEEP_VERSION, WHOLE, type Sweep } from '../file';

/** A finished sweep with made-up figures. */
export function sampleSweep(modelName = 'm.onnx'): Sweep {
  const request = {
    recipe: parseRecipe({ overrides: { head: 'float', first: { weights: 'int8' } }, include: ['head'] }),
    grid: {
      method: ['optq'],
      constraint: ['axe'],
      weights: ['int3', 'int4'],
      activations: ['uint8'],
      accumulator: [16],
      tile: [null],
    },
    effort: { measure: 'all', candidates: 1 },
    shard: WHOLE,
  };
  const preview = { relativeError: 0.25, entropy: 2.5, sparsity: 0.125, accumulatorBits: 16 };
  const measured = { ...preview, metric: -3.5, safe: true, fileBytes: 100, seconds: 1 };
  return {
    kind: 'tightbit-sweep',
    version: SWEEP_VERSION,
    model: { name: modelName, sha256: 'a' },
    calibration: { name: 'd.npz', sha256: 'b' },
    evaluation: null,
    backend: 'cpu',
    metric: { name: 'sqnr', float: null },
    ...request,
    points: plannedPoints(request).map((at) => ({
      ...at,
      width: 16,
      packedBytes: 9,
      bitOperations: 9,
      preview,
      measured,
    })),
  };
}
