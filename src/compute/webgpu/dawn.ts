import { InputError, messageOf } from '../../base/errors';

/** Dawn shuts down, and takes the process with it, if this object is collected. */
let instance: GPU | undefined;

/** WebGPU under Node, from the optional `webgpu` package. */
export async function loadDawn(): Promise<GPU> {
  if (instance) return instance;
  try {
    const { create, globals } = await import('webgpu');
    Object.assign(globalThis, globals);
    return (instance ??= create([]));
  } catch (error) {
    const cause = messageOf(error).split('\n')[0];
    throw new InputError(`the webgpu backend needs the optional package "webgpu", which did not load: ${cause}`);
  }
}
