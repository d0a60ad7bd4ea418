import type { LayerReport } from '../../engine/results';
import { bitsOf } from '../../numerics/formats';

const FLOAT_BITS = 32;

/** By layer name: the multiply-adds for one sample, and whether the layer is one that is quantized by default. */
export type Workload = Map<string, { multiplyAdds: number; body: boolean }>;

/** Σ multiply-adds × M × N for one sample. A body layer left in float counts at 32 × 32, so that it saves nothing. */
export function bitOperations(workload: Workload, layers: LayerReport[]): number {
  return layers.reduce((sum, layer) => {
    const { multiplyAdds = 0, body = false } = workload.get(layer.name) ?? {};
    if (layer.status === 'skipped') return sum + (body ? multiplyAdds * FLOAT_BITS ** 2 : 0);
    const [M, N] = [layer.weights, layer.activations].map(bitsOf);
    return sum + multiplyAdds * M * N;
  }, 0);
}
