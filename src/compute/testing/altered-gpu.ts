export type Alteration = (source: string, shader: string) => string;

/** A GPU whose shaders pass through `alter`. Its adapter goes by `name`, so nothing that is known of another applies. */
export function alteredGpu(gpu: GPU, name: string, alter: Alteration): GPU {
  async function requestAdapter() {
    const adapter = (await gpu.requestAdapter())!;
    async function requestDevice(descriptor?: GPUDeviceDescriptor) {
      const device = await adapter.requestDevice(descriptor);
      const create = device.createShaderModule.bind(device);
      return Object.defineProperty(device, 'createShaderModule', {
        value: ({ code, label }) => create({ code: alter(code, label), label }),
      });
    }
    return { info: { description: name, isFallbackAdapter: true }, limits: adapter.limits, requestDevice };
  }
  return { requestAdapter } as unknown as GPU;
}

/** Replaces some text in one shader. */
export function sabotage(target: string, text: string, replacement: string): Alteration {
  return (source, shader) => {
    if (shader !== target) return source;
    if (!source.includes(text)) throw new Error(`${shader} has no "${text}"`);
    return source.replaceAll(text, replacement);
  };
}
