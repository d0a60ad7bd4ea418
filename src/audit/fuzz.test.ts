import { expect, test } from 'vitest';
import { fuzz, pick } from '../base/testing/mutate';
import { DataType } from '../onnx/tensors';
import { damagedModel } from '../model/testing/damage';
import { auditFile, auditProto } from './audit';
import { FILES, modelOf, MS } from './testing/schemes';
import { caveats, verdict } from './verdict';

const W = [
  [1, -2, 3, 0],
  [4, 5, -6, 7],
];

const blocked = ({ c, op, x }) =>
  op(
    'MatMulNBits',
    [x(), c('uint8', Array(16).fill(0x9a), [2, 1, 8]), c('float32', [1, 2], [2]), c('uint8', [8, 8], [2])],
    { K: 16, N: 2, bits: 4, block_size: 16 },
    MS,
  );

function clipped({ c, f, op, x }) {
  const clip = (codes) => op('Clip', [codes, c('int8', -7), c('int8', 7)]);
  const input = op('DequantizeLinear', [clip(op('QuantizeLinear', [x(), f(1), c('int8', 0)])), f(1), c('int8', 1)]);
  const scales = c('float32', [1, 1, 1, 1], [2, 2]);
  const w = op('DequantizeLinear', [clip(c('int8', W.flat(), [2, 4])), scales], { axis: 1, block_size: 2 });
  const shaped = op('Reshape', [op('Transpose', [w], { perm: [1, 0] }), c('int64', [2, 2, 2], [3])]);
  return op('Conv', [input, shaped], { pads: [1, 1] });
}

function dynamic({ c, f, op, x }) {
  const input = x();
  const scale = op('Div', [op('ReduceMax', [input, c('int64', [-1], [1])]), f(127)]);
  const codes = op('Cast', [op('QuantizeLinear', [op('Div', [input, scale]), f(1)])], { to: DataType.FLOAT });
  return op('MatMul', [op('Mul', [codes, scale]), op('DequantizeLinear', [c('int8', W.flat(), [4, 2]), f(1)])]);
}

const SEEDS = [
  ...Object.values(FILES).map(([, , write]) => modelOf((t) => write(t, W))),
  ...[blocked, clipped, dynamic].flatMap((write) => Array(3).fill(modelOf(write))),
];
const TARGET = { accumulator: 12, tile: 2, activationBits: 8 };

test('every seed has a layer to audit', () => {
  for (const proto of SEEDS) expect(auditProto(proto, 'q.onnx', TARGET).layers).toHaveLength(1);
});

test('damaged quantized files', () =>
  fuzz({
    cases: 800,
    names: /^q\.onnx: /,
    read(random) {
      const audit = auditFile(damagedModel(pick(SEEDS, random), random), 'q.onnx', TARGET);
      expect([verdict(audit), ...caveats(audit)].join()).not.toMatch(/NaN|undefined|Infinity/);
      for (const { name, inputs, outputs, min, max } of audit.layers) {
        expect(typeof name).toBe('string');
        expect([inputs - 1, outputs - 1, -min, max].every((count) => Number.isSafeInteger(count) && count >= 0)).toBe(
          true,
        );
      }
    },
  }));
