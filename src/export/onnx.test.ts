import { describe, expect, test } from 'vitest';
import { auditFile, auditProto } from '../audit/audit';
import { openForAudit } from '../audit/open';
import { exportAs, exportRefusal } from '../engine/export';
import { buildModel, difference, randomTensor, runOnce } from '../model/testing/graphs';
import { tinyDecoder, tokens } from '../model/testing/networks';
import { GraphBuilder } from '../onnx/builder';
import { decodeModel, graphOf, makeModel } from '../onnx/codec';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import { producersOf, soleReaders } from '../onnx/graph';
import { intAttribute, makeNode } from '../onnx/nodes';
import { floatScalar, storedBytes } from '../onnx/tensors';
import { encodeModel } from '../onnx/write';
import { parseRecipe } from '../recipe/parse';
import { onnxFiles } from './external-data';
import { initializer, measured, nodeNamed, runWithWeights } from './testing/runs';

/** 64 inputs fill whole blocks, and 40 do not. */
const dense = buildModel((g, w) => {
  const up = g.node('Add', [g.node('MatMul', [g.input('x', 'float32', ['n', 64]), w(64, 40)], {}, 'up'), w(40)]);
  return g.node('Gemm', [g.node('Tanh', [up]), w(7, 40), w(1, 7)], { transB: 1 }, 'down');
});
const rows = { x: randomTensor([6, 64]) };

const cnn = buildModel((g, w) => {
  const stem = g.node('Conv', [g.input('x', 'float32', ['n', 2, 8, 8]), w(4, 2, 3, 3)], {}, 'stem');
  const body = g.node('Conv', [g.node('Relu', [stem]), w(6, 4, 3, 3), w(6)], { pads: [1, 1, 1, 1] }, 'body');
  const pooled = g.node('MaxPool', [g.node('Relu', [body], {}, 'relu')], { kernel_shape: [2, 2], strides: [2, 2] });
  return g.node('Gemm', [g.node('Flatten', [pooled]), w(3, 54)], { transB: 1 }, 'head');
});
const images = { x: randomTensor([3, 2, 8, 8]) };

const MODELS = { dense: [dense, rows], cnn: [cnn, images], decoder: [tinyDecoder(), tokens] } as const;
const ALL = { include: ['head', 'embedding'] };

function measure(name: keyof typeof MODELS, settings: object) {
  return measured(MODELS[name][0], MODELS[name][1], { ...ALL, ...settings });
}

/** Spells out QONNX's quantizers in standard operators, by their specification. */
function lowered(proto: ModelProto): ModelProto {
  const g = new GraphBuilder(graphOf(proto));
  const number = (value: number) => g.constant('number', floatScalar(value));
  for (const node of graphOf(proto).node.filter(({ domain }) => domain === 'qonnx.custom_op.general')) {
    const [x, scale, zero, width] = node.input;
    let level: string;
    if (node.opType === 'BipolarQuant') {
      level = g.node('Where', [g.node('GreaterOrEqual', [x, number(0)]), number(1), number(-1)]);
    } else {
      const count = 2 ** initializer(proto, width).values[0];
      const narrow = intAttribute(node, 'narrow', NaN);
      const bounds = intAttribute(node, 'signed', NaN) ? [narrow - count / 2, count / 2 - 1] : [0, count - 1 - narrow];
      const shifted = g.node('Add', [g.node('Div', [x, scale]), zero]);
      level = g.node('Sub', [g.node('Round', [g.node('Clip', [shifted, ...bounds.map(number)])]), zero]);
    }
    g.replace(node, makeNode('Mul', [level, scale], node.output));
  }
  return makeModel(g.build());
}

describe('QONNX', () => {
  test.each([
    ['dense', { method: 'optq', accumulator: 13, tile: 16, activations: 'uint6' }],
    ['dense', { weights: 'int3', activations: 'int4', weightScale: 'tensor', hadamard: 8, smoothing: 0.5 }],
    ['cnn', { weights: 'int8', accumulator: 16, tile: 8, weightScale: 'tile', tileOrder: 'channels-last' }],
    ['decoder', { weights: 'ternary', activations: 'int8' }],
    ['cnn', { weights: 'binary', activations: 'uint4' }],
  ] as const)('%s with %j has the measured weights, outputs and worst cases', async (name, settings) => {
    const { write, qdq, report } = await measure(name, settings);
    const { files, audit } = await write('qonnx');
    const proto = decodeModel(files[0].bytes, 'q.onnx');
    expect(proto.opsetImport.map(({ domain }) => domain)).toEqual(['', 'qonnx.custom_op.general']);
    expect(graphOf(proto).node.filter(({ opType }) => /quantizeLinear/i.test(opType))).toEqual([]);

    const layers = report.layers.filter(({ status }) => status === 'quantized').map((layer) => layer.name);
    const ours = await runWithWeights(lowered(proto), MODELS[name][1], layers);
    const theirs = await runWithWeights(qdq, MODELS[name][1], layers);
    expect(ours.weights).toEqual(theirs.weights);
    expect(difference(ours.outputs, theirs.outputs)).toBeLessThan(1e-5);
    expect(audit).toEqual(auditFile(files[0].bytes, 'q.onnx', report.recipe));
    expect(audit).toMatchObject({ scheme: 'QONNX', safe: true });
    // The QDQ file looks binary weights up in a table, which the audit does not follow.
    if (report.recipe.weights !== 'binary') expect(audit!.layers).toEqual(report.audit.layers);
  });

  test('an unsigned quantizer goes back to its Relu, and what FINN would refuse is noted', async () => {
    const suited = await (await measure('cnn', {})).write('qonnx');
    const { node } = graphOf(decodeModel(suited.files[0].bytes, 'q.onnx'));
    expect(node.filter(({ input }) => input[0] === 'relu').map(({ opType }) => opType)).toEqual(['Quant']);
    expect(suited.notes).toEqual([]);
    const { notes } = await (await measure('dense', {})).write('qonnx');
    expect(notes).toEqual([expect.stringMatching(/zero point of 0.*2 of 2/), expect.stringMatching(/after a Relu/)]);
  });

  test.each([
    ['a sum', {}, (g, relu, first) => g.node('Add', [relu, first])],
    ['the caller', {}, (_, relu, first) => [relu, first]],
    [
      'another quantizer',
      { second: { activations: 'uint3' } },
      (g, relu, first, w) => [first, g.node('MatMul', [relu, w(64, 3)], {}, 'second')],
    ],
  ])('a quantizer has a Relu of its own when %s reads that too', async (_, overrides, rest) => {
    const model = buildModel((g, w) => {
      const relu = g.node('Relu', [g.input('x', 'float32', ['n', 64])]);
      return rest(g, relu, g.node('MatMul', [relu, w(64, 64)], {}, 'first'), w);
    });
    const { write, file } = await measured(model, rows, { ...ALL, overrides });
    const proto = decodeModel((await write('qonnx')).files[0].bytes, 'q.onnx');
    const [producers, soleReader] = [producersOf(graphOf(proto)), soleReaders(graphOf(proto))];
    const onRelu = graphOf(proto).node.filter(
      ({ opType, input }) => opType === 'Quant' && producers.get(input[0])?.opType === 'Relu',
    );
    expect(onRelu).toHaveLength(model.layers.length);
    expect(onRelu.map(({ input }) => soleReader(input[0]))).toEqual(onRelu);
    expect(difference(await runOnce(lowered(proto), rows), await runOnce(file, rows))).toBeLessThan(1e-5);
  });

  test('a quantizer stays put when something else reads the pooled values', async () => {
    const model = buildModel((g, w) => {
      const flat = g.node('Flatten', [g.node('Relu', [g.input('x', 'float32', ['n', 64])])]);
      return [g.node('MatMul', [flat, w(64, 3)], {}, 'layer'), g.node('Neg', [flat])];
    });
    const { write, file } = await measured(model, rows, { activations: 'uint2' });
    const proto = lowered(decodeModel((await write('qonnx')).files[0].bytes, 'q.onnx'));
    expect(difference(await runOnce(proto, rows), await runOnce(file, rows))).toBeLessThan(1e-5);
  });
});

describe('MatMulNBits', () => {
  test.each([
    ['dense', { activations: 'float' }, 4],
    ['dense', { weights: 'int2', activations: 'int8', activationScale: 'dynamic' }, 2],
    ['dense', { weights: 'int3', weightScale: 'group', blockSize: 32, hadamard: 8, smoothing: 0.5 }, 4],
    ['dense', { method: 'optq', weights: 'int6', accumulator: 15, tile: 16 }, 8],
    ['decoder', { weights: 'mxint4', activations: 'float' }, 4],
    ['cnn', { weights: 'int8' }, 8],
  ] as const)('%s with %j runs as the QDQ file does', async (name, settings, bits) => {
    const { write, file } = await measure(name, settings);
    const [{ bytes }] = (await write('nbits')).files;
    const products = graphOf(decodeModel(bytes, 'n.onnx')).node.filter(({ opType }) => opType === 'MatMulNBits');
    expect(products.map((node) => intAttribute(node, 'bits', 0))).toEqual(
      new Array({ dense: 2, decoder: 5, cnn: 1 }[name]).fill(bits),
    );
    const expected = await runOnce(file, MODELS[name][1], { optimize: false });
    expect(difference(await runOnce(bytes, MODELS[name][1], { optimize: true }), expected)).toBeLessThan(1e-4);
  });

  test('holds the measured codes and scales, and the audit finds the same worst cases', async () => {
    const { write, qdq, report } = await measure('dense', { method: 'gpfq', accumulator: 13, tile: 16 });
    const { files, audit } = await write('nbits');
    const proto = decodeModel(files[0].bytes, 'n.onnx');
    const [, packed, scales] = nodeNamed(proto, 'down').input.map((name, i) => (i ? initializer(proto, name) : null));
    expect([packed!.dims, scales!.dims]).toEqual([
      [7, 3, 8],
      [7, 3],
    ]);
    const nibbles = packed!.values.flatMap((byte) => [(byte % 16) - 8, Math.floor(byte / 16) - 8]);
    expect(nibbles.filter((_, i) => i % 48 < 40)).toEqual(initializer(qdq, 'down_weight_codes').values);
    expect(scales!.values).toEqual(initializer(qdq, 'down_weight_scale').values.flatMap((s) => [s, s, s]));
    expect(audit).toMatchObject({ scheme: 'MatMulNBits', safe: true, layers: report.audit.layers });
  });

  test('blocks keep inside tiles that are not a power of two', async () => {
    const { audit } = await (await measure('dense', { accumulator: 13, tile: 48 })).write('nbits');
    expect(audit).toMatchObject({ safe: true, layers: [{ block: 16 }, { block: 16 }] });
  });
});

describe('external data', () => {
  test.each(['qdq', 'qonnx', 'nbits'])('%s reads back as the model in one file', async (format) => {
    const { write, report } = await measure('dense', { accumulator: 14 });
    const whole = await write(format);
    const { files, audit } = await write(format, { name: 'm.onnx', externalData: true });
    expect(files.map(({ name }) => name)).toEqual(['m.onnx', 'm.onnx_data']);
    expect(() => auditFile(files[0].bytes, 'm.onnx', {})).toThrow('external files');
    const { proto } = await openForAudit(files.map(({ name, bytes }) => ({ name, blob: new Blob([bytes]) })));
    const contents = (model: ModelProto) => graphOf(model).initializer.map(({ name }) => initializer(model, name));
    expect(contents(proto)).toEqual(contents(decodeModel(whole.files[0].bytes, 'm.onnx')));
    expect([audit, auditProto(proto, 'm.onnx', report.recipe)]).toEqual([whole.audit, whole.audit]);
  });

  test('starts just beyond the threshold', () => {
    const total = graphOf(dense.proto).initializer.reduce((sum, tensor) => sum + storedBytes(tensor), 0);
    expect(onnxFiles(dense.proto, 'm.onnx', total)).toEqual([{ name: 'm.onnx', bytes: encodeModel(dense.proto) }]);
    expect(onnxFiles(dense.proto, 'm.onnx', total - 1)).toHaveLength(2);
  });
});

test.each([
  ['qonnx', dense, { weights: 'nf4' }, /^nf4 weights are not integers; choose/],
  ['qonnx', dense, { activations: 'fp8_e4m3' }, /activations are not plain integers/],
  ['qonnx', dense, { activations: 'int8', activationScale: 'dynamic' }, /activation scale to static/],
  ['qonnx', dense, { overrides: { down: { weights: 'mu8' } } }, /^in layer "down", mu8/],
  ['nbits', dense, { weights: 'mxfp4_e2m1' }, /choose integer weights/],
  ['nbits', dense, { weightScale: 'group', blockSize: 24 }, /block size that is a multiple of 16/],
  ['nbits', dense, { accumulator: 14, tile: 24 }, /cut across tiles of 24/],
  ['nbits', cnn, {}, /include the head/],
  ['compressed-tensors', dense, {}, /Hugging Face folder/],
] as const)('%s is refused, case %#', async (format, model, settings, reason) => {
  expect(await exportRefusal(model, parseRecipe(settings), format)).toMatch(reason);
});

test('codes that do not give the measured file are not exported', async () => {
  const { project, report } = await measure('dense', {});
  const { file } = await measured(dense, { x: randomTensor([6, 64], 9) }, ALL);
  await expect(exportAs(project, { report, file }, 'npz')).rejects.toThrow('measure it again');
});
