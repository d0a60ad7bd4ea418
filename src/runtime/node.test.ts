import { create } from '@bufbuild/protobuf';
import { describe, expect, test } from 'vitest';
import { InputError } from '../base/errors';
import { floatTensor, type Tensor, type Tensors } from '../base/tensor';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { TensorProtoSchema } from '../onnx/generated/onnx_pb';
import { DataType } from '../onnx/tensors';
import { encodeModel } from '../onnx/write';
import { openNodeRuntime } from './node';

const floats = (...values: number[]) => floatTensor(Float32Array.from(values), [values.length]);
const int64 = (...values: bigint[]): Tensor => ({
  type: 'int64',
  dims: [values.length],
  data: BigInt64Array.from(values),
});

test('an unknown choice is refused', async () => {
  await expect(openNodeRuntime('cuda')).rejects.toThrow('TIGHTBIT_RUNTIME is "cuda"; it takes auto, native or wasm');
});

describe.each(['native', 'wasm'])('%s', async (kind) => {
  const runtime = await openNodeRuntime(kind);

  /** Runs a graph of one output, whose type is inferred. */
  async function run(body: (g: GraphBuilder) => string, inputs: Tensors = {}): Promise<Tensor> {
    const g = new GraphBuilder();
    g.output(body(g), null);
    const session = await runtime.open(encodeModel(makeModel(g.build())));
    return Object.values(await session.run(inputs).finally(session.release))[0];
  }

  test('is what it says', () => {
    expect(runtime.kind).toBe(kind);
    expect(runtime.description).toMatch(kind === 'wasm' ? /WebAssembly, \d+ thread.*not native/ : /native, \d+ thread/);
  });

  test('reads views of shared memory, and gives outputs that own theirs', async () => {
    const data = new Float32Array(new SharedArrayBuffer(16)).fill(3).fill(2, 2).subarray(1, 3);
    const y = await run((g) => g.node('Identity', [g.input('x', 'float32', [2])]), { x: floatTensor(data, [2]) });
    expect(y).toEqual(floats(3, 2));
    expect(structuredClone(y.data.buffer, { transfer: [y.data.buffer as ArrayBuffer] }).byteLength).toBe(8);
    expect([y.data.length, data.length]).toEqual([0, 2]);
  });

  test('float16 is float32 on this side', async () => {
    const g = new GraphBuilder();
    g.output(g.node('Neg', [g.input('x', 'float32', [2])]), null);
    const graph = g.build();
    graph.input[0].type!.tensorType!.elemType = DataType.FLOAT16;
    const session = await runtime.open(encodeModel(makeModel(graph)));
    expect(await session.run({ x: floats(1.5, 2049) }).finally(session.release)).toEqual({ Neg: floats(-1.5, -2048) });
  });

  test('quantized products neither saturate nor round their inputs', async () => {
    const product = (quantized: boolean) => (g: GraphBuilder) => {
      const one = g.constant('scale', floatTensor(Float32Array.of(1), []));
      const codes = g.constant('w', { type: 'int8', dims: [32, 1], data: new Int8Array(32).fill(127) });
      const x = g.input('x', 'float32', [1, 32]);
      const input = quantized ? g.node('DequantizeLinear', [g.node('QuantizeLinear', [x, one]), one]) : x;
      return g.node('MatMul', [input, g.node('DequantizeLinear', [codes, one])]);
    };
    const row = (data: Float32Array) => ({ x: floatTensor(data, [1, 32]) });
    expect([...(await run(product(true), row(new Float32Array(32).fill(255)))).data]).toEqual([32 * 255 * 127]);
    expect([...(await run(product(false), row(new Float32Array(32).fill(1).fill(999, 31)))).data]).toEqual([
      1030 * 127,
    ]);
  });

  const external = create(TensorProtoSchema, {
    name: 'w',
    dataType: DataType.UINT8,
    dims: [4n],
    dataLocation: 1,
    externalData: [
      { key: 'location', value: 'package.json' },
      { key: 'length', value: '4' },
    ],
  });
  const x = (g: GraphBuilder) => g.input('x', 'int64', [1]);

  test.each<[string, (g: GraphBuilder) => string, RegExp]>([
    ['an unknown operator', (g) => g.node('Nonsense', [x(g)]), /load the model: .*Nonsense/],
    ['a missing input', (g) => g.node('Neg', [g.input('z', 'float32', [1])]), /no data for the input "z"/],
    ['an index out of range', (g) => g.node('Gather', [g.constant('c', floats(1)), x(g)]), /run the model: .*bounds/],
    ['a division by zero', (g) => g.node('Div', [g.constant('c', int64(1n)), g.node('Sub', [x(g), 'x'])]), /by zero/],
    ['a remainder of zero', (g) => g.node('Mod', [g.constant('c', int64(1n)), g.node('Sub', [x(g), 'x'])]), /by zero/],
    ['an output of four bits', (g) => g.node('Cast', [x(g)], { to: DataType.INT4 }), /is int4, which is not supported/],
    ['a file of the working folder', (g) => g.node('Identity', [g.initializer(external)]), /load the model: /],
    ['more than memory holds', (g) => g.node('ConstantOfShape', [x(g)]), /is out of memory/],
  ])('%s is refused in one line', async (_, body, cause) => {
    const error = await run(body, { x: int64(kind === 'wasm' ? 2n ** 30n - 2n ** 20n : 2n ** 50n) }).catch(
      (error) => error,
    );
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(cause);
    expect(error.message).not.toMatch(/\.(cc|h):\d|onnxruntime::|ERROR_CODE/);
  });
});
