// ONNX Runtime's WebGPU provider. It gives the operators and types that it lacks to the CPU by itself.
import { fromBinary } from '@bufbuild/protobuf';
import type * as Ort from 'onnxruntime-web';
import pLimit from 'p-limit';
import type { Tensor, Tensors } from '../base/tensor';
import { GraphBuilder } from '../onnx/builder';
import { graphOf, makeModel } from '../onnx/codec';
import { ModelProtoSchema, type GraphProto } from '../onnx/generated/onnx_pb';
import { allGraphs, namesIn, nameSource } from '../onnx/graph';
import { encodeModel } from '../onnx/write';
import { withFloatQuantizers } from './float-quantizers';
import { checked, GpuTensor, readBuffer } from './gpu-tensor';
import {
  checkOutputs,
  fromOrt,
  QUIET,
  sessionOptions,
  takesFloat16,
  toOrt,
  valueFor,
  type Build,
  type Input,
} from './ort';
import { isOnDevice, type Runtime, type Session, type SessionOptions, type Value, type Values } from './runtime';

type Locations = Ort.InferenceSession.SessionOptions['preferredOutputLocation'];

/** Error scopes nest, and ONNX Runtime is not re-entrant, so calls take turns. */
const inTurn = pLimit(1);

async function loadBuild(): Promise<Build> {
  const [ort, wasm, mjs] = await Promise.all([
    import('onnxruntime-web/webgpu'),
    import('onnxruntime-web/ort-wasm-simd-threaded.asyncify.wasm?url'),
    import('onnxruntime-web/ort-wasm-simd-threaded.asyncify.mjs?url'),
  ]);
  ort.env.logLevel = 'fatal';
  ort.env.wasm.wasmPaths = { wasm: new URL(wasm.default, location.href), mjs: new URL(mjs.default, location.href) };
  ort.env.wasm.numThreads = 1;
  return ort;
}

/** Gives new names to the nodes that the provider gets wrong: its ReduceLogSumExp overflows from 89 on. */
function nameFaultyNodes(graph: GraphProto): string[] {
  const uniqueName = nameSource(namesIn(graph));
  const faulty = allGraphs(graph).flatMap(({ node }) => node.filter(({ opType }) => opType === 'ReduceLogSumExp'));
  return faulty.map((node) => (node.name = uniqueName(node.opType)));
}

/** Where outputs go is fixed with the session, and only a session knows their types. */
async function createSession(
  ort: Build,
  model: Uint8Array,
  options: SessionOptions,
  onCpu: string[] = [],
): Promise<Ort.InferenceSession> {
  const executionProviders = [{ name: 'webgpu', ...(onCpu.length > 0 && { forceCpuNodeNames: onCpu }) }];
  const create = (preferredOutputLocation: Locations): Promise<Ort.InferenceSession> =>
    ort.InferenceSession.create(model, sessionOptions(options, { executionProviders, preferredOutputLocation }));
  const session = await create('gpu-buffer');
  const floats = session.outputMetadata.filter((output) => output.isTensor && output.type === 'float32');
  if (floats.length === session.outputNames.length) return session;
  await session.release();
  return create(Object.fromEntries(floats.map(({ name }) => [name, 'gpu-buffer'])));
}

/** It throws whatever goes wrong on the device; `FallbackRuntime` goes on without it. */
export class GpuRuntime implements Runtime {
  readonly kind = 'webgpu';

  private constructor(
    private readonly ort: Build,
    readonly device: GPUDevice,
    readonly description: string,
  ) {}

  /** The provider binds buffers only on a device of its own making, which lasts as long as a session does. */
  static async start(adapterName: string): Promise<GpuRuntime> {
    const ort = await loadBuild();
    const g = new GraphBuilder();
    g.output(g.node('Neg', [g.input('x', 'float32', [1])]));
    await inTurn(createSession, ort, encodeModel(makeModel(g.build())), {});
    return new GpuRuntime(ort, await ort.env.webgpu.device, `ONNX Runtime on WebGPU, ${adapterName}`);
  }

  async open(model: Uint8Array, options: SessionOptions = {}): Promise<Session> {
    const { ort, device } = this;
    const proto = fromBinary(ModelProtoSchema, model);
    const onCpu = nameFaultyNodes(graphOf(proto));
    const rewritten = withFloatQuantizers(proto) ?? (onCpu.length > 0 ? proto : null);
    const session = await this.inTurn(() =>
      createSession(ort, rewritten ? encodeModel(rewritten) : model, options, onCpu),
    );
    let released: Promise<void> | undefined;
    return {
      run: (inputs): Promise<Tensors> =>
        this.run(session, inputs, ({ gpuBuffer, dims }) => readBuffer(device, gpuBuffer, dims)),
      runOnDevice: (inputs) =>
        this.run(session, inputs, ({ gpuBuffer, dims }) => new GpuTensor(device, dims, gpuBuffer)),
      release: () => (released ??= inTurn(() => session.release())),
    };
  }

  /** Shapes, indices and codes stay on the host, where the operators that the provider lacks read them. */
  async bind(tensor: Tensor): Promise<Value> {
    const { byteLength } = tensor.data;
    const fits = byteLength > 0 && byteLength <= this.device.limits.maxStorageBufferBindingSize;
    if (tensor.type !== 'float32' || !fits) return tensor;
    return this.inTurn(() => new GpuTensor(this.device, tensor.dims, tensor.data));
  }

  private inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    return inTurn(() => checked(this.device, work));
  }

  private async feed(input: Input, value: Value): Promise<[string, Ort.Tensor]> {
    if (value instanceof GpuTensor && !takesFloat16(input)) {
      return [input.name, this.ort.Tensor.fromGpuBuffer(value.buffer, { dataType: value.type, dims: value.dims })];
    }
    return [input.name, toOrt(this.ort, input, isOnDevice(value) ? await value.download() : value)];
  }

  private run<Taken extends Value>(
    session: Ort.InferenceSession,
    inputs: Values,
    take: (output: Ort.Tensor) => Taken | Promise<Taken>,
  ): Promise<Record<string, Taken | Tensor>> {
    const taken: [string, Taken | Tensor][] = [];
    return this.inTurn(async () => {
      checkOutputs(session);
      const feeds = await Promise.all(
        session.inputMetadata.map(async (input) => this.feed(input, valueFor(input, inputs))),
      );
      const outputs = Object.entries(await session.run(Object.fromEntries(feeds), QUIET));
      try {
        for (const [name, output] of outputs) {
          taken.push([name, output.location === 'gpu-buffer' ? await take(output) : fromOrt(output)]);
        }
      } finally {
        for (const [, output] of outputs) output.dispose();
      }
      return Object.fromEntries(taken);
    }).catch((error: unknown) => {
      for (const [, value] of taken) if (isOnDevice(value)) value.free();
      throw error;
    });
  }
}
