import type { Runtime } from './runtime';
import { wasmRuntime } from './web';

/** The runtime of the command line and the library. */
export function openNodeRuntime(): Promise<Runtime> {
  return Promise.resolve(wasmRuntime);
}
