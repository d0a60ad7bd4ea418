import type { Tensor, Tensors } from '../base/tensor';
import { reasonOf } from './errors';
import { isOnDevice, type Runtime, type Session, type SessionOptions, type Value, type Values } from './runtime';

const MAX_REASON_LENGTH = 160;

async function onHost(inputs: Values): Promise<Tensors> {
  const tensors: [string, Tensor][] = [];
  for (const [name, value] of Object.entries(inputs))
    tensors.push([name, isOnDevice(value) ? await value.download() : value]);
  return Object.fromEntries(tensors);
}

/**
 * The GPU's runtime, with the CPU's for each graph that fails there, and for all once the device is lost. Tensors that
 * were on a lost device are gone: reading one throws a `DeviceError`, and the work that made it must start again.
 */
export class FallbackRuntime implements Runtime {
  private lost: string | null = null;
  /** Why the first graph left the GPU. One that the CPU refuses too is the model's fault, and does not count. */
  private failure: string | null = null;
  private hasRunOnGpu = false;

  constructor(
    private readonly gpu: Runtime,
    private readonly cpu: Runtime,
    lost: Promise<unknown>,
  ) {
    void lost.then(() => (this.lost = 'the GPU device was lost'));
  }

  get kind(): Runtime['kind'] {
    return this.whyNotGpu ? this.cpu.kind : this.gpu.kind;
  }

  get description(): string {
    const { gpu, cpu, failure, whyNotGpu } = this;
    if (whyNotGpu) return `${cpu.description} (not on WebGPU: ${whyNotGpu})`;
    return failure ? `${gpu.description} (some graphs on WebAssembly: ${failure})` : gpu.description;
  }

  private get whyNotGpu(): string | null {
    return this.lost ?? (this.hasRunOnGpu ? null : this.failure);
  }

  async bind(tensor: Tensor): Promise<Value> {
    return this.lost ? tensor : this.gpu.bind(tensor).catch(() => tensor);
  }

  async open(model: Uint8Array, options?: SessionOptions): Promise<Session> {
    // A session whose run has failed keeps that run's inputs bound, so it is never tried again.
    let fault: string | null = null;
    const failed = (error: unknown): null => {
      fault = reasonOf(error).slice(0, MAX_REASON_LENGTH);
      return null;
    };
    const onGpu = this.lost ? null : await this.gpu.open(model, options).catch(failed);
    let onCpu = onGpu ? null : Promise.resolve(await this.cpu.open(model, options));

    const run = async <Outputs>(
      inputs: Values,
      attempt: (session: Session) => Promise<Outputs>,
    ): Promise<Outputs | Tensors> => {
      const outputs = onGpu && fault === null && !this.lost ? await attempt(onGpu).catch(failed) : null;
      if (outputs) {
        this.hasRunOnGpu = true;
        return outputs;
      }
      const session = await (onCpu ??= this.cpu.open(model, options));
      const tensors = await session.run(await onHost(inputs));
      this.failure ??= fault;
      return tensors;
    };
    return {
      run: (inputs) => run(inputs, (session) => session.run(inputs)),
      runOnDevice: (inputs) => run(inputs, (session) => session.runOnDevice(inputs)),
      release: async () =>
        void (await Promise.allSettled([onGpu?.release(), onCpu?.then((session) => session.release())])),
    };
  }
}
