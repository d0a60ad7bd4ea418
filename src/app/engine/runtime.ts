import { isSoftware, nameOf, type BackendChoice } from '../../compute/select';
import type { Runtime } from '../../runtime/runtime';
import { openWebRuntime, wasmRuntime } from '../../runtime/web';

let allowsSoftware = false;
let onAdapter: Promise<Runtime> | undefined;

/** A software adapter is slower than WebAssembly, and serves only to check the WebGPU path. */
export function allowSoftwareRuntime(): void {
  allowsSoftware = true;
}

async function openOnAdapter(): Promise<Runtime> {
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: 'high-performance' }).catch(() => null);
  if (!adapter || (isSoftware(adapter.info) && !allowsSoftware)) return wasmRuntime;
  return openWebRuntime(nameOf(adapter.info));
}

/** One device serves the worker's whole life. */
export async function runtimeFor(choice: BackendChoice): Promise<Runtime> {
  return choice === 'cpu' ? wasmRuntime : (onAdapter ??= openOnAdapter());
}
