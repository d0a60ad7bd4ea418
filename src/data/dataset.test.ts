import { describe, expect, it } from 'vitest';
import { writeNpy, writeNpz } from '../base/numpy';
import { floatTensor, sizeOf } from '../base/tensor';
import { zipOf } from '../base/testing/zip';
import { loadDataset } from './dataset';

const ramp = (...dims) =>
  floatTensor(
    Float32Array.from({ length: sizeOf(dims) }, (_, i) => i),
    dims,
  );
const values = (...list) => floatTensor(Float32Array.from(list), [list.length, 1]);
const input = (dims, type = 'float32', name = 'x') => ({ name, type, dims });
const load = async (arrays, ...inputs) =>
  loadDataset({ name: 'd.npz', blob: new Blob([await writeNpz(arrays)]) }, { inputs, outputs: [] });

describe('loadDataset', () => {
  it('casts the only array to the input and keeps labels beside their samples', async () => {
    const data = await load({ ids: ramp(5, 512), labels: ramp(5) }, input(['batch', null], 'int64'));
    expect(data.batches.map(({ labels }) => [...labels])).toEqual([[0, 1], [2, 3], [4]]);
    expect(data.batches[2].inputs.x.dims).toEqual([1, 512]);
    expect(data.batches[2].inputs.x.data[0]).toBe(2048n);
  });

  it('passes over an array of strings, unless the model asks for it', async () => {
    const words = Buffer.from(
      Buffer.from(writeNpy(ramp(3)))
        .toString('latin1')
        .replace('<f4', '<U1'),
      'latin1',
    );
    const blob = new Blob([await zipOf({ 'rows.npy': writeNpy(ramp(3, 2)), 'paths.npy': words })]);
    const loadFor = (name) =>
      loadDataset({ name: 'd.npz', blob }, { inputs: [input([null, 2], 'float32', name)], outputs: [] });
    expect(await loadFor('x')).toMatchObject({ count: 3, notes: ['d.npz: arrays that are not used: paths.'] });
    await expect(loadFor('paths')).rejects.toThrow('d.npz: paths.npy: holds text');
  });

  it('reads a bare .npy file', async () => {
    const file = { name: 'd.npy', blob: new Blob([writeNpy(ramp(3, 2))]) };
    expect((await loadDataset(file, { inputs: [input(null)], outputs: [] })).batches[0].inputs.x).toEqual(ramp(3, 2));
  });

  it.each([
    [[40, 1, 28, 28], 'n', [32, 8]],
    [[2, 3, 224, 224], 'n', [1, 1]],
    [[6, 4], 3, [3, 3]],
  ])('cuts %j with batch dimension %s into %j', async (dims, batch, counts) => {
    const data = await load({ x: ramp(...dims) }, input([batch, ...dims.slice(1)]));
    expect(data.batches.map(({ count }) => count)).toEqual(counts);
  });

  it.each([
    [{ x: ramp(2, 5) }, [input(['n', 4])], 'd.npz: "x" has shape [2, 5], but input "x" takes [n, 4]'],
    [{ x: ramp(0, 4) }, [input(['n', 4])], 'is empty'],
    [{ x: ramp(2, 4) }, [input([3, 4])], 'batches of exactly 3'],
    [{ x: values(1, NaN) }, [input(null)], 'holds NaN in row 1'],
    [{ x: values(0.5) }, [input(null, 'int64')], 'takes whole numbers'],
    [{ x: values(256) }, [input(null, 'uint8')], 'does not fit in uint8'],
    [{ a: ramp(1, 1), b: ramp(1, 1) }, [input(null)], 'no array is named after the input "x"; found a, b'],
    [{ x: ramp(2, 1), y: ramp(3, 1) }, [input(null), input(null, 'float32', 'y')], '"x" has 2, "y" has 3'],
    [{ x: ramp(2, 1), labels: ramp(3) }, [input(null)], '"labels" has shape [3]'],
    [{ x: ramp(1, 1), labels: values(-1) }, [input(null)], 'classes count from 0'],
  ])('refuses bad data (%#)', async (arrays, inputs, message) => {
    await expect(load(arrays, ...inputs)).rejects.toThrow(message);
  });
});
