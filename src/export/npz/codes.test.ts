import { expect, test } from 'vitest';
import { unzip } from '../../base/testing/zip';
import { floatTensor } from '../../base/tensor';
import { buildModel, difference, randomTensor } from '../../model/testing/graphs';
import { initializer, measured, runWithWeights } from '../testing/runs';

const ARRAYS = { '<f4': Float32Array, '<i4': Int32Array, '|i1': Int8Array, '|u1': Uint8Array };

/** The manifest, and the arrays of the first layer. */
async function open(bytes: Uint8Array) {
  const arrays: Record<string, number[]> = {};
  for (const [name, npy] of Object.entries(await unzip(bytes))) {
    const start = 10 + npy[8] + 256 * npy[9];
    const type = /'descr': '(...)'/.exec(new TextDecoder().decode(npy.subarray(10, start)))![1];
    const values = new ARRAYS[type as keyof typeof ARRAYS](npy.slice(start).buffer);
    arrays[name.replace(/^layer0\.|\.npy$/g, '')] = [...values];
  }
  const manifest = JSON.parse(new TextDecoder().decode(Uint8Array.from(arrays.manifest)));
  return { manifest, layer: manifest.layers[0], arrays };
}

type Opened = Awaited<ReturnType<typeof open>>;

function weightAt({ layer, arrays: a }: Opened, k: number, c: number) {
  const at = k * layer.outputs + c;
  if (layer.weights.kind === 'float') return a.values[at];
  const group = Math.floor(k / layer.weights.groupSize) * layer.outputs + c;
  const code = a.codes[at] - a.zero_points[group];
  return Math.fround((a.levels ? a.levels[code + Math.floor(a.levels.length / 2)] : code) * a.scales[group]) + 0;
}

/** One row of inputs as the product sees it, by the steps that the manual gives. */
function transformed({ layer: { hadamard: size, activations }, arrays: a }: Opened, row: number[]) {
  const smooth = row.map((x, k) => x / (a.input_divisors?.[k] ?? 1));
  const sign = (bits: number) => (bits.toString(2).replaceAll('0', '').length % 2 ? -1 : 1);
  const block = (values: number[], k: number, n: number) => values.slice(k - (k % n), k - (k % n) + n);
  const x = smooth.map((_, k) => block(smooth, k, size).reduce((sum, v, j) => sum + v * sign(j & k), 0) / size ** 0.5);
  if (!activations) return x;
  if (activations.kind === 'integer') {
    const [scale, zero] = [a.input_scale[0], a.input_zero_point[0]];
    const codes = x.map((v) => Math.min(Math.max(Math.round(v / scale) + zero, activations.min), activations.max));
    return codes.map((code) => (code - zero) * scale);
  }
  return x.map((v, k) => {
    const peak = Math.max(...block(x, k, activations.blockSize ?? x.length).map(Math.abs));
    const { kind, shift } = activations.rule ?? {};
    const found = kind === 'floor' ? 2 ** (Math.floor(Math.log2(peak)) - shift) : peak / a.input_levels.at(-1)!;
    const scale = a.input_scale?.[0] ?? found;
    return a.input_levels[a.input_thresholds.filter((threshold) => v / scale >= threshold).length] * scale;
  });
}

test.each([
  { method: 'optq', activations: 'uint5', weightScale: 'group', blockSize: 12, hadamard: 8, smoothing: 0.5 },
  { weights: 'nf4', activations: 'mxfp4_e2m1', blockSize: 8 },
  { weights: 'int8', activations: 'int4', activationScale: 'dynamic' },
  { weights: 'float', activations: 'fp8_e4m3', sparsity: '2:4' },
])('a layer is rebuilt from the archive alone, with %j', async (settings) => {
  const model = buildModel((g, w) =>
    g.node('Add', [g.node('MatMul', [g.input('x', 'float32', ['n', 32]), w(32, 5)], {}, '../a/b'), w(5)]),
  );
  const x = randomTensor([4, 32]);
  const { write, qdq } = await measured(model, { x }, settings);
  const opened = await open((await write('npz')).files[0].bytes);
  const { manifest, arrays } = opened;
  expect(manifest).toMatchObject({ format: 'tightbit-codes', version: 1, layers: [{ key: 'layer0', name: '../a/b' }] });
  if (settings.weights !== 'float') expect(arrays.codes).toEqual(initializer(qdq, '../a/b_weight_codes').values);

  const rebuilt = Float32Array.from({ length: 20 }, (_, i) => {
    const [n, c] = [Math.floor(i / 5), i % 5];
    const row = transformed(opened, [...x.data.subarray(32 * n, 32 * n + 32)]);
    return row.reduce((sum, v, k) => sum + v * weightAt(opened, k, c), arrays.bias[c] + arrays.bias_correction[c]);
  });
  const { outputs } = await runWithWeights(qdq, { x }, []);
  expect(difference({ [model.outputs[0].name]: floatTensor(rebuilt, [4, 5]) }, outputs)).toBeLessThan(1e-5);
});

test.each(['channels-first', 'channels-last'])('input_order places a convolution’s rows, %s', async (tileOrder) => {
  const model = buildModel((g, w) =>
    g.node('Conv', [g.input('x', 'float32', ['n', 8, 5, 5]), w(6, 4, 3, 2)], { group: 2 }, 'conv'),
  );
  const inputs = { x: randomTensor([2, 8, 5, 5]) };
  const { write, qdq } = await measured(model, inputs, { tileOrder, weightScale: 'tile', tile: 8 });
  const opened = await open((await write('npz')).files[0].bytes);
  expect(opened.layer).toMatchObject({ groups: 2, weightShape: [6, 4, 3, 2], channelAxis: 0, order: tileOrder });
  const native = new Array(6 * 24);
  for (let c = 0; c < 6; c++)
    opened.arrays.input_order.forEach((at, k) => (native[24 * c + at] = weightAt(opened, k, c)));
  expect([native]).toEqual((await runWithWeights(qdq, inputs, ['conv'])).weights);
});
