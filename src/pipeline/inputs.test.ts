import { describe, expect, it } from 'vitest';
import { writeNpy } from '../data/npy';
import { writeNpz } from '../data/npz';
import { GraphBuilder } from '../model/onnx/builder';
import { encodeModel, makeModel } from '../model/onnx/codec';
import { floatScalar } from '../model/onnx/tensors';
import { assignData, sortFiles } from './inputs';

const file = (name, content = '') => ({ name, blob: new Blob([content]) });

describe('sortFiles', () => {
  it('goes by content, not by name', async () => {
    const model = file('a.npz', encodeModel(makeModel(new GraphBuilder().build())));
    const data = [file('b.onnx', writeNpz({ x: floatScalar(1) })), file('c', writeNpy(floatScalar(1)))];
    expect(await sortFiles([data[0], model, file('folder/.DS_Store'), data[1]])).toEqual({ model: [model], data });
  });

  it.each([
    ['', 'the file is empty'],
    ['version https://git-lfs.github.com/spec/v1', 'a Git LFS pointer'],
    ['\n<!DOCTYPE html>', 'an HTML page'],
    ['GGUF\x03', 'a GGUF model'],
    ['hello', 'neither an ONNX model nor NumPy data'],
  ])('names %j', async (content, cause) => {
    await expect(sortFiles([file('m.onnx', content)])).rejects.toThrow(`m.onnx: ${cause}`);
  });
});

describe('assignData', () => {
  it.each([
    [['eval.npz', 'calib.npz'], 'calib.npz', 'eval.npz'],
    [['a.npz', 'xTrain.npz'], 'xTrain.npz', 'a.npz'],
    [['x_val.npz', 'a.npz'], 'a.npz', 'x_val.npz'],
    [['latest.npz', 'values.npz'], 'latest.npz', 'values.npz'],
    [['train/test.npz', 'train/a.npz'], 'train/a.npz', 'train/test.npz'],
    [['test.npz'], undefined, 'test.npz'],
    [['a.npz'], 'a.npz', undefined],
    [[], undefined, undefined],
  ])('assigns %j', (names, ...expected) => {
    const { calibration, evaluation } = assignData(names.map((name) => file(name)));
    expect([calibration?.name, evaluation?.name]).toEqual(expected);
  });

  it('refuses a third file', () => {
    expect(() => assignData(['a', 'b', 'c'].map((name) => file(name)))).toThrow('c: one data file too many');
  });
});
