import { describe, expect, it } from 'vitest';
import { writeNpy, writeNpz } from '../base/numpy';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { StringStringEntryProtoSchema } from '../onnx/generated/onnx_pb';
import { floatScalar } from '../onnx/tensors';
import { encodeModel } from '../onnx/write';
import { assignData, sortFiles } from './sort-files';

const file = (name, content = '') => ({ name, blob: new Blob([content]) });

const latin = (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0));
const namesOf = (files) => files?.map(({ name }) => name).join(' ');
const SAFETENSORS = latin('\x02\0\0\0\0\0\0\0{}');
const PNG = latin('\x89PNG\r\n\x1a\n\0\0\0\rIHDR');
const PICKLE = latin(`PK\x03\x04${'\0'.repeat(26)}archive/data.pkl`);
const POINTER = 'version https://git-lfs.github.com/spec/v1';

function onnx(location?) {
  const g = new GraphBuilder();
  g.output(g.constant('w', floatScalar(1)));
  const model = makeModel(g.build());
  const externalData = [{ key: 'location', value: location, $typeName: ENTRY }];
  if (location) Object.assign(model.graph.initializer[0], { dataLocation: 1, externalData });
  return encodeModel(model);
}
const ENTRY = StringStringEntryProtoSchema.typeName;

async function sorted(contents) {
  const { model, data, ignored } = await sortFiles(Object.entries(contents).map(([name, bytes]) => file(name, bytes)));
  return [namesOf(model), namesOf(data), ignored.join(' ')];
}

describe('sortFiles', () => {
  it('goes by content, not by name', async () => {
    const x = floatScalar(1);
    const drop = { 'b.onnx': await writeNpz({ x }), 'a.npz': onnx(), 'f/.DS_Store': '', c: writeNpy(x) };
    expect(await sorted(drop)).toEqual(['a.npz', 'b.onnx c', '']);
  });

  it('sorts a Hugging Face folder', async () => {
    const model = { 'm/model.safetensors': SAFETENSORS, 'm/config.json': '{}', 'm/merges.txt': 'a b' };
    const rest = {
      'm/README.md': '',
      'm/ORIGIN.txt': 'x',
      'm/pytorch_model.bin': PICKLE,
      'm/tf.h5': POINTER,
      'm/a.png': PNG,
    };
    expect(await sorted({ ...model, ...rest, 'm/.git/HEAD': 'ref', 'original.json': '["a"]' })).toEqual([
      Object.keys(model).join(' '),
      'original.json',
      Object.keys(rest).join(' '),
    ]);
  });

  it('finds external data under any name, and refuses a pointer in its place', async () => {
    const drop = {
      'm/a.onnx': onnx('w/x.txt'),
      'm/w/x.txt': 'AAAA',
      'm/input_0.pb': latin('\0\x01'),
      'm/t.csv': '1,2',
    };
    expect(await sorted(drop)).toEqual(['m/a.onnx m/w/x.txt', 'm/t.csv', 'm/input_0.pb']);
    await expect(sorted({ 'm/a.onnx': onnx('w.bin'), 'm/w.bin': POINTER })).rejects.toThrow('m/w.bin: a Git LFS');
  });

  it.each([
    ['tokenizer.json', '{}', 0],
    ['conv1.weight', latin('\0\x01\x80\x3f'), 0],
    ['iris.data', '1,2\r\n', 1],
    ['marked', Buffer.from('\ufeffa;b', 'utf16le'), 1],
    ['unmarked', Buffer.from('a;b\n1;2', 'utf16le').swap16(), 1],
    ['legacy', latin('caf\xe9'), 1],
    ['bmi.csv', 'BMI,age\n1,2', 1],
    ['a.png', PNG, 1],
  ])('places %s on its own', async (name, content, place) => {
    expect((await sorted({ [name]: content }))[place]).toBe(name);
  });

  it.each([
    ['', 'the file is empty'],
    [POINTER, 'a Git LFS pointer'],
    ['\n<!DOCTYPE html>', 'an HTML page'],
    ['GGUF\x03', 'a GGUF model'],
    ['\x1c\0\0\0TFL3', 'a TFLite model'],
    [PICKLE, 'a PyTorch pickle'],
    [latin('\x80\x02\x8a\nl\xfc\x9cF\xf9 j\xa8P\x19.'), 'a PyTorch pickle'],
    [latin('\x89HDF\r\n\x1a\n'), 'a Keras or HDF5 file'],
    ['hello', 'text, not a model'],
  ])('names wrong file %#', async (content, cause) => {
    await expect(sorted({ 'm/m.onnx': content, 'm/README.md': 'x' })).rejects.toThrow(`m.onnx: ${cause}`);
  });

  it('names a pickle when the folder has no other weights', async () => {
    await expect(sorted({ 'm/config.json': '{}', 'm/pytorch_model.bin': PICKLE })).rejects.toThrow('a PyTorch pickle');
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
    [['cat/test.png', 'train/1.png', 'dog/1.png'], 'cat/test.png train/1.png dog/1.png', undefined],
    [['d/test/a/1.png', 'd/train/a/1.png', 'd/train/b/1.png'], 'd/train/a/1.png d/train/b/1.png', 'd/test/a/1.png'],
    [['held/a/1.png', 'train/a/1.png'], 'train/a/1.png', 'held/a/1.png'],
    [['val/a/1.jpg', 'val/train/1.jpg', 'a.npz'], 'a.npz', 'val/a/1.jpg val/train/1.jpg'],
    [[], undefined, undefined],
  ])('assigns %j', (names, ...expected) => {
    const { calibration, evaluation } = assignData(names.map((name) => file(name)));
    expect([calibration, evaluation].map(namesOf)).toEqual(expected);
  });

  it('refuses a third file', () => {
    expect(() => assignData(['a', 'b', 'c'].map((name) => file(name)))).toThrow('c: one data set too many');
  });
});
