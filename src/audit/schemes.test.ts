import { create } from '@bufbuild/protobuf';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { chunked } from '../base/collections';
import { StringStringEntryProtoSchema } from '../onnx/generated/onnx_pb';
import { encodeModel } from '../onnx/write';
import { auditFile, auditProto } from './audit';
import { openForAudit } from './open';
import { FILES, modelOf, MS, qlinear, QONNX } from './testing/schemes';

const audit = (write, options = {}) => auditFile(encodeModel(modelOf(write)), 'q.onnx', options);

/** Tries every corner of the input of every tile. */
function bruteForce(tiles, ends) {
  const sums = tiles.flatMap((tile) => tile.reduce((all, w) => all.flatMap((s) => ends.map((x) => s + x * w)), [0]));
  return { min: Math.min(0, ...sums), max: Math.max(0, ...sums), accumulators: tiles.length };
}
const rows = (length, min, max) =>
  fc.array(fc.array(fc.integer({ min, max }), { minLength: length, maxLength: length }), {
    minLength: 1,
    maxLength: 3,
  });

it.each(Object.entries(FILES))('agrees with brute force on %s', (_, [scheme, ends, write]) => {
  const property = fc.property(rows(5, -8, 7), fc.integer({ min: 1, max: 6 }), (W, tile) => {
    const expected = bruteForce(
      W.flatMap((channel) => chunked(channel, tile)),
      ends,
    );
    expect(audit((t) => write(t, W), { tile })).toMatchObject({ scheme, notCovered: [], layers: [expected] });
  });
  fc.assert(property, { numRuns: 20 });
});

it.each([
  ['ROUND', [2, 2, -2, -4, 7]],
  ['ceil', [3, 2, -1, -3, 7]],
  ['FLOOR', [2, 1, -2, -4, 7]],
  ['UP', [3, 2, -2, -4, 7]],
  ['DOWN', [2, 1, -1, -3, 7]],
  ['HALF_UP', [3, 2, -2, -4, 7]],
  ['HALF_DOWN', [2, 2, -2, -3, 7]],
])('rounds QONNX weights by %s', (mode, codes) => {
  const codeOf = (weight) => {
    const [{ min, max }] = audit(({ c, f, op, x }) =>
      op('MatMul', [
        op('Quant', [x(), f(1), f(0), f(1)], { signed: 0 }, QONNX),
        op('Quant', [c('float32', weight, [1, 1]), f(1), f(0), f(4)], { rounding_mode: mode }, QONNX),
      ]),
    ).layers;
    return min + max;
  };
  expect([2.5, 1.6, -1.6, -3.5, 99].map(codeOf)).toEqual(codes);
});

const K = 35;
/** Three blocks of 16, the last one short and padded with ones. */
const nbits =
  (U, bits, zeros) =>
  ({ c, op, x }) => {
    const pack = (row) =>
      chunked(row, 8 / bits).map((byte) => byte.reduce((sum, code, i) => sum + code * 2 ** (bits * i), 0));
    const w = c(
      'uint8',
      U.flatMap((row) => pack([...row, ...Array(48 - K).fill(1)])),
      [U.length, 3, 2 * bits],
    );
    const s = c(
      'float32',
      U.flatMap(() => [1, 2, 3]),
      [3 * U.length],
    );
    const values = U.flatMap((row) => (zeros === 'uint8' ? pack(row.slice(0, 3)) : row.slice(0, 3)));
    const z = zeros ? [c(zeros, values, [values.length])] : [];
    return op('MatMulNBits', [x(), w, s, ...z], { K, N: U.length, bits, block_size: 16 }, MS);
  };

it.each([2, 4, 8])('agrees with brute force on MatMulNBits of %i bits', (bits) => {
  const zeroTypes = fc.constantFrom(null, 'uint8', 'float32');
  const property = fc.property(
    rows(K, 0, 2 ** bits - 1),
    zeroTypes,
    fc.integer({ min: 1, max: 7 }),
    (U, zeros, tile) => {
      const blocks = U.flatMap((row) =>
        chunked(row, 16).map((block, b) => block.map((u) => u - (zeros ? row[b] : 2 ** (bits - 1)))),
      );
      const expected = bruteForce(
        blocks.flatMap((block) => chunked(block, tile)),
        [-32, 31],
      );
      expect(audit(nbits(U, bits, zeros), { tile, activationBits: 6 }).layers).toMatchObject([expected]);
    },
  );
  fc.assert(property, { numRuns: 20 });
});

it('tiles MatMulNBits by its blocks, and only on a stated assumption', () => {
  const file = nbits([Array(K).fill(9)], 4, null);
  expect(audit(file)).toMatchObject({ scheme: 'MatMulNBits', safe: false, layers: [], notCovered: [{}] });
  const layer = { min: -128 * 16, accumulators: 3, accumulatorBits: 13, outerBits: 15, block: 16, assumedBits: 8 };
  expect(audit(file, { activationBits: 8 }).layers).toMatchObject([layer]);
  expect(() => audit(file, { activationBits: NaN })).toThrow('q.onnx: the activation bits');
});

it('reads external data at an old opset, and asks for it by name', async () => {
  const model = modelOf((t) => qlinear('QLinearMatMul')(t, [[1, -2, 3]]), 10);
  const inline = auditProto(model, 'q.onnx', {});
  const [tensor] = model.graph.initializer;
  const data = { name: 'codes', blob: new Blob([tensor.rawData]) };
  const externalData = [create(StringStringEntryProtoSchema, { key: 'location', value: 'codes' })];
  Object.assign(tensor, { rawData: new Uint8Array(), dataLocation: 1, externalData });
  const graph = { name: 'q.onnx', blob: new Blob([encodeModel(model)]) };
  expect(auditProto((await openForAudit([data, graph])).proto, 'q.onnx', {})).toEqual(inline);
  expect(inline.layers).toMatchObject([{ min: -4 * 128 - 2 * 127 }]);
  await expect(openForAudit([graph])).rejects.toThrow('"codes"');
});
