import { existsSync } from 'node:fs';
import { InputError } from '../../base/errors';
import type { Backend } from '../../compute/backend';
import { openBackend, type BackendChoice } from '../../compute/select';
import { loadDawn } from '../../compute/webgpu/dawn';
import type { Runtime } from '../../runtime/runtime';
import { multiplierOn } from './multiplier';

/** Linux shows a GPU as one of these: Mesa's, NVIDIA's or WSL's device. */
const GPU_DEVICES = ['/dev/dri/renderD128', '/dev/nvidiactl', '/dev/dxg'];

async function findGpu(choice: BackendChoice): Promise<GPU | undefined> {
  if (choice === 'webgpu') return loadDawn();
  // Dawn searches slowly for drivers and prints warnings of its own, so `auto` asks it only where a GPU may be.
  if (choice === 'cpu' || (process.platform === 'linux' && !GPU_DEVICES.some(existsSync))) return undefined;
  return loadDawn().catch((error: unknown) => {
    if (error instanceof InputError) return undefined;
    throw error;
  });
}

/** On the CPU, a native `runtime` takes the large products. */
export async function openNodeBackend(choice: BackendChoice, runtime?: Runtime): Promise<Backend> {
  return openBackend(choice, await findGpu(choice), runtime?.kind === 'native' ? multiplierOn(runtime) : undefined);
}
