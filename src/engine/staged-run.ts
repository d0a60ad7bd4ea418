import type { Tensors } from '../base/tensor';
import { cutStages } from '../model/stages';
import type { Model } from '../model/types';
import type { Runtime } from '../runtime/runtime';
import { advanceOnce, unchanged } from './passes';

/**
 * The float model, run a stage at a time. A whole session would need three more copies of the weights: the encoded
 * file, the runtime's copy of that, and its tensors; and WebAssembly memory never shrinks again.
 */
export function stagedSession(model: Model, runtime: Runtime): HostSession {
  const stages = cutStages(model, runtime);
  return {
    async run(inputs: Tensors) {
      let live: Tensors = inputs;
      for (const [index, stage] of stages.entries()) {
        const previous = index > 0 ? stages[index - 1].layers.map((layer) => unchanged(model, layer, [live])) : [];
        live = await advanceOnce(stage, live, previous, 0);
      }
      return Object.fromEntries(model.outputs.map(({ name }) => [name, live[name]]));
    },
    async release() {
      for (const stage of stages) await stage.release();
    },
  };
}

export type HostSession = { run(inputs: Tensors): Promise<Tensors>; release(): Promise<void> };
