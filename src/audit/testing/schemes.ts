/** Writers of one small product in each scheme that the audit reads. */
import { GraphBuilder } from '../../onnx/builder';
import { makeModel } from '../../onnx/codec';
import { makeNode } from '../../onnx/nodes';
import { tensorFrom } from '../../onnx/tensors';

export const [MS, QONNX] = ['com.microsoft', 'qonnx.custom_op.general'];

/** `write` returns the graph's output, or several. */
export function modelOf(write, opset = 13) {
  const g = new GraphBuilder();
  const c = (type, values, dims = []) => g.constant('c', tensorFrom(type, [values].flat(), dims));
  const op = (type, inputs, attributes = {}, domain = '', count = 1) => {
    const outputs = Array.from({ length: count }, () => g.uniqueName(type));
    g.add(Object.assign(makeNode(type, inputs, outputs, attributes), { domain }));
    return count === 1 ? outputs[0] : outputs;
  };
  const f = (value) => c('float32', value);
  const x = (type = 'float32', dims = null) => g.input('x', type, dims);
  for (const output of [write({ c, f, g, op, x })].flat()) g.output(output);
  return makeModel(g.build(), opset);
}

/** The channels W [C][K] with a zero point each, stored as [C, K, ...more] or as [K, C]. */
function stored({ c }, W, more?) {
  const shifted = W.map((channel, i) => channel.map((code) => code + 100 + i));
  const [C, K] = [W.length, W[0].length];
  const codes = more ? shifted.flat() : shifted[0].flatMap((_, k) => shifted.map((channel) => channel[k]));
  const steps = [...W.keys()];
  return {
    w: c('uint8', codes, more ? [C, K, ...more] : [K, C]),
    s: c(
      'float32',
      steps.map((i) => 2 ** -i),
      [C],
    ),
    z: c(
      'uint8',
      steps.map((i) => 100 + i),
      [C],
    ),
  };
}

export const qlinear = (type, more?, attributes?, domain?) => (t, W) => {
  const { w, s, z } = stored(t, W, more);
  const bias = type === 'QGemm' ? [''] : [];
  return t.op(
    type,
    [t.x('int8'), t.f(1), t.c('int8', 3), w, s, z, ...bias, t.f(1), t.c('int8', 0)],
    attributes,
    domain,
  );
};
const dynamic = (type, more?) => (t, W) => {
  const { w, z } = stored(t, W, more);
  const [codes, , zero] = t.op('DynamicQuantizeLinear', [t.x()], {}, '', 3);
  return t.op(type, [codes, w, zero, z], more ? { pads: [1, 1] } : {});
};
const floats = ({ c }, W) =>
  c(
    'float32',
    W.flatMap((row, i) => row.map((code) => (code + 0.25) * 2 ** -i)),
    [W.length, W[0].length],
  );
const scales = ({ c }, W, dims) =>
  c(
    'float32',
    W.map((_, i) => 2 ** -i),
    dims,
  );
const qonnx = (type, inputs, attributes) => (t, W) => {
  const x = t.op(type, [t.x(), t.f(1), ...inputs.map(t.f)], attributes, QONNX);
  const w = t.op('Quant', [floats(t, W), scales(t, W, [W.length, 1]), t.f(2), t.f(5)], {}, QONNX);
  return t.op('MatMul', [t.op('Flatten', [x]), t.op('Transpose', [w])]);
};

/** Each file's scheme, the ends of its activation codes, and its writer. */
export const FILES = {
  QLinearMatMul: ['QLinear', [-128, 127], qlinear('QLinearMatMul')],
  QLinearConv: ['QLinear', [-128, 127], qlinear('QLinearConv', [1, 1])],
  QGemm: ['QLinear', [-128, 127], qlinear('QGemm', undefined, {}, MS)],
  'QGemm with transB': ['QLinear', [-128, 127], qlinear('QGemm', [], { transB: 1 }, MS)],
  MatMulInteger: ['MatMulInteger', [0, 255], dynamic('MatMulInteger')],
  ConvInteger: ['ConvInteger', [0, 255], dynamic('ConvInteger', [1])],
  DynamicQuantizeMatMul: [
    'MatMulInteger',
    [0, 255],
    (t, W) => t.op('DynamicQuantizeMatMul', [t.x(), ...Object.values(stored(t, W))], {}, MS),
  ],
  MatMulIntegerToFloat: [
    'MatMulInteger',
    [-128, 127],
    (t, W) => {
      const { w, s, z } = stored(t, W);
      return t.op('MatMulIntegerToFloat', [t.x('int8'), w, t.f(1), s, '', z], {}, MS);
    },
  ],
  'QDQ of float weights': [
    'QDQ',
    [0, 255],
    (t, W) => {
      const qdq = (value, parameters) =>
        t.op('DequantizeLinear', [t.op('QuantizeLinear', [value, ...parameters], { axis: 0 }), ...parameters], {
          axis: 0,
        });
      const w = qdq(floats(t, W), [
        scales(t, W, [W.length]),
        t.c(
          'int8',
          W.map(() => 5),
          [W.length],
        ),
      ]);
      return t.op('Gemm', [qdq(t.x(), [t.f(1)]), w], { transB: 1 });
    },
  ],
  'signed Quant': ['QONNX', [-8, 7], qonnx('Quant', [0, 4], {})],
  'narrow IntQuant': ['QONNX', [-7, 7], qonnx('IntQuant', [0, 4], { narrow: 1 })],
  'narrow unsigned Quant': ['QONNX', [0, 14], qonnx('Quant', [0, 4], { narrow: 1, signed: 0 })],
  'one signed bit': ['QONNX', [-1, 1], qonnx('Quant', [0, 1], {})],
  BipolarQuant: ['QONNX', [-1, 1], qonnx('BipolarQuant', [], {})],
};
