import { describe, expect, it } from 'vitest';
import { writeNpy, writeNpz } from '../base/numpy';
import { tabulate } from './arrays';
import { loadDataset } from './dataset';
import { readNpy } from './npy';
import { readNpz } from './npz';
import { file, labelsOf, modelOf, prepare, spec, valuesOf } from './testing/prepare';

const ramp = (...dims) => tabulate('int32', dims, (i) => i);
const rows = async (count) => file('d.npz', await writeNpz({ x: ramp(count, 1), labels: ramp(count) }));
const model = modelOf([spec('x', ['n', 1])]);

describe('prepareData', () => {
  it('splits one set into disjoint parts, the same every time', async () => {
    const { calibration, evaluation } = await prepare(model, [await rows(2000)]);
    expect([calibration.count, evaluation.count]).toEqual([128, 1000]);
    expect(new Set([...valuesOf(calibration, 'x'), ...valuesOf(evaluation, 'x')]).size).toBe(1128);
    expect(labelsOf(evaluation)).toEqual(valuesOf(evaluation, 'x'));
    expect(calibration.notes.join()).toContain('split at random');
    expect((await prepare(model, [await rows(2000)])).evaluation).toEqual(evaluation);
  });

  it('uses two sets of arrays whole, and evaluates on nothing else without a split', async () => {
    const whole = await loadDataset(await rows(1200), model);
    expect(await prepare(model, [await rows(1200), await rows(1200)])).toMatchObject({
      calibration: whole,
      evaluation: whole,
    });
    expect((await prepare(model, [await rows(9)], { split: false })).evaluation).toBeNull();
    expect((await prepare(model, [await rows(1)])).evaluation).toBeNull();
    expect(await prepare(model, [])).toBeNull();
  });

  it('takes sets of different kinds, and a folder of .npy files', async () => {
    const folder = [file('d/x.npy', writeNpy(ramp(2, 1))), file('d/y.npy', writeNpy(ramp(2)))];
    const { calibration, evaluation } = await prepare(model, [folder, file('t.csv', '7\n8')]);
    expect([labelsOf(calibration), valuesOf(evaluation, 'x')]).toEqual([
      [0, 1],
      [7, 8],
    ]);
  });

  it('drops what does not fill a fixed batch', async () => {
    const data = await loadDataset(await rows(8), modelOf([spec('x', [3, 1])]));
    expect([data.count, data.notes]).toEqual([6, [expect.stringContaining('dropped the last 2 samples')]]);
  });

  it('gives both shapes, and the place of NaN in the file', async () => {
    const images = modelOf([spec('x', ['n', 1, 8, 8])]);
    const from = (tensor) => prepare(images, [file('d.npy', writeNpy(tensor))]);
    await expect(from(ramp(6, 7))).rejects.toThrow('[6, 7], but input "x" takes [n, 1, 8, 8]');
    await expect(from(tabulate('float32', [6, 8, 8], (i) => (i === 267 ? NaN : 0)))).rejects.toThrow('at [4, 1, 3]');
  });

  it('fills in what a decoder needs beside its tokens', async () => {
    const ints = ['ids', 'attention_mask', 'position_ids', 'token_type_ids', 'decoder_input_ids'];
    const decoder = modelOf([
      ...ints.map((name) => spec(name, ['b', `${name}_length`], 'int64')),
      spec('past_0', [2, 'b', 4, 'past', 8]),
      spec('past_key_values.0.key', [null, 4, null, 8]),
      spec('use_cache_branch', [1], 'bool'),
    ]);
    const data = await loadDataset(file('d.npy', writeNpy(ramp(3, 2))), decoder);
    expect(ints.map((name) => valuesOf(data, name).join(''))).toEqual([
      '012345',
      '111111',
      '010101',
      '000000',
      '000204',
    ]);
    const shapes = Object.values(data.batches[0].inputs).map(({ dims }) => dims);
    expect(shapes.slice(5)).toEqual([[2, 3, 4, 0, 8], [3, 4, 0, 8], [1]]);
    expect(data.notes.join()).toContain('use_cache_branch (false)');
  });

  it('makes up ids that the embedding has, and marks them', async () => {
    const tokens = modelOf([spec('x', ['n', 's'], 'int32')], { rows: 5, contextLength: 16 });
    const { calibration, evaluation, kind } = await prepare(tokens, [], { synthetic: true });
    expect([kind, calibration.synthetic, evaluation.synthetic]).toEqual(['synthetic', true, true]);
    expect(calibration.batches[0].inputs.x.dims).toEqual([32, 16]);
    expect(new Set(valuesOf(calibration, 'x'))).toEqual(new Set([0, 1, 2, 3, 4]));
    expect(valuesOf(evaluation, 'x')).not.toEqual(valuesOf(calibration, 'x'));
    expect((await prepare({ ...model, weightsOnly: true }, [await rows(4)])).kind).toBe('synthetic');
  });
});

describe('false NumPy files', () => {
  it.each([
    ["'<i4'", "'|O' ", 'pickled Python objects'],
    ['(4,), }         ', '(999999999999,)}', 'truncated'],
    ['(4,)', '(3,)', 'longer than its header says'],
  ])('refuses %s changed to %s', (from, to, message) => {
    const bytes = Buffer.from(writeNpy(ramp(4)));
    bytes.write(to, bytes.indexOf(from));
    expect(() => readNpy(bytes, 'x.npy')).toThrow(message);
  });

  it('refuses a zip bomb from its directory alone', async () => {
    const bytes = Buffer.from(await writeNpz({ x: ramp(200_000) }));
    const entry = bytes.lastIndexOf('PK\x01\x02');
    bytes.writeUInt32LE(bytes.readUInt32LE(entry + 20) * 1000, entry + 24);
    await expect(readNpz(file('d.npz', bytes))).rejects.toThrow('zip bomb');
  });
});
