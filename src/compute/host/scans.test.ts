import { expect, test } from 'vitest';
import { gaussianArray, seededRandom } from '../../base/random';
import { floatTensor } from '../../base/tensor';
import { GraphBuilder } from '../../onnx/builder';
import { makeModel } from '../../onnx/codec';
import { encodeModel } from '../../onnx/write';
import { openNodeRuntime } from '../../runtime/node';
import { addMoments, addToBins, dividedByChannel, fakeQuantize, l1Thresholds, raisePeaks, summarize } from './scans';

/** More than one piece, and no whole number of vectors. */
const values = gaussianArray(7 * 9 * 1001, seededRandom(1));

test('fake quantization has the bits of QuantizeLinear and DequantizeLinear, at ties too', async () => {
  const quantizer = { bits: 8, signed: false, scale: Math.fround(0.0173), zeroPoint: 101 };
  const x = values.map((value, i) => (i < 600 ? (i / 2 - 120) * quantizer.scale : value));
  const graph = new GraphBuilder();
  const parameters = [
    graph.constant('scale', floatTensor(Float32Array.of(quantizer.scale), [])),
    graph.constant('zero', { type: 'uint8', dims: [], data: Uint8Array.of(quantizer.zeroPoint) }),
  ];
  const codes = graph.node('QuantizeLinear', [graph.input('x', 'float32', ['n']), ...parameters]);
  graph.output(graph.node('DequantizeLinear', [codes, ...parameters], {}, 'y'));
  const session = await (await openNodeRuntime()).open(encodeModel(makeModel(graph.build())), { optimize: false });
  const { y } = await session.run({ x: floatTensor(x, [x.length]) });
  await session.release();
  expect(fakeQuantize(x, quantizer).findIndex((value, i) => !Object.is(value, y.data[i]))).toBe(-1);
});

test('the summary and the bins see every value once, and no zero', () => {
  const x = values.map((_, i) => (i % 7) - 2);
  expect(summarize(x)).toEqual({ low: -2, high: 4, squares: 35 * 9009 });
  const counts = new Float64Array(3);
  addToBins(counts, x, -2, 2);
  expect([...counts]).toEqual([2 * 9009, 9009, 3 * 9009]);
});

test.each([
  { length: 63, inner: 1 },
  { length: 7, inner: 9 },
])('peaks and division follow $length channels of $inner', (axis) => {
  const channel = (at: number) => Math.floor(at / axis.inner) % axis.length;
  const peaks = new Float32Array(axis.length);
  raisePeaks(peaks, values, axis);
  const expected = new Float32Array(axis.length);
  values.forEach((value, at) => (expected[channel(at)] = Math.max(expected[channel(at)], Math.abs(value))));
  expect(peaks).toEqual(expected);
  const divided = dividedByChannel(values, peaks, axis);
  expect(divided.findIndex((value, at) => value !== Math.fround(values[at] / peaks[channel(at)]))).toBe(-1);
});

test('moments add to the totals in float64', () => {
  const [sums, squares, expected] = [63, 63, 126].map((length) => new Float64Array(length).fill(1));
  addMoments(values, sums, squares);
  values.forEach((value, at) => {
    expected[at % 63] += value;
    expected[63 + (at % 63)] += value * value;
  });
  expect([...sums, ...squares]).toEqual([...expected]);
});

test('thresholds bring each column onto the ball, and leave one that is inside', () => {
  const rows = Float32Array.of(5, 1, -16, -3, 0, 2, 0.5, -1, 2);
  expect([...l1Thresholds(rows, Float64Array.of(1, 1, 2), 4)]).toEqual([2, 0, 4]);
});
