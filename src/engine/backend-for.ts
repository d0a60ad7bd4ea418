import type { Backend } from '../compute/backend';
import { openCpuBackend } from '../compute/cpu/backend';
import type { Layer } from '../model/types';

let cpu: Promise<Backend> | undefined;

/** The CPU stands in for a GPU whose buffers are too small for a layer's K × K matrices. */
export async function backendFor(layer: Layer, backend: Backend): Promise<Backend> {
  const K = layer.inputs;
  return backend.kind === 'cpu' || K * (K + 3) <= backend.maxWords ? backend : (cpu ??= openCpuBackend());
}
