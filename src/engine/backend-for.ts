import type { Backend } from '../compute/backend';
import { openCpuBackend } from '../compute/cpu/backend';
import type { Layer } from '../model/types';

let cpu: Promise<Backend> | undefined;

function fits({ inputs: K }: Layer, backend: Backend): boolean {
  return backend.kind === 'cpu' || K * (K + 3) <= backend.maxWords;
}

/** The CPU stands in for a GPU whose buffers are too small for a layer's K × K matrices. */
export async function backendFor(layer: Layer, backend: Backend): Promise<Backend> {
  return fits(layer, backend) ? backend : (cpu ??= openCpuBackend());
}

/** For a report: where the CPU stood in for the GPU, and why. */
export function backendNotes(solved: { layer: Layer }[], backend: Backend): string[] {
  if (backend.notice) return [backend.notice];
  const count = solved.filter(({ layer }) => !fits(layer, backend)).length;
  return count > 0 ? [`The CPU solved ${count} of ${solved.length} layers, as the GPU's buffers are too small.`] : [];
}
