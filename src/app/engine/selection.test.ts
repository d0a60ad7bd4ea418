import { expect, test } from 'vitest';
import { mergeSelection } from './selection';

const files = (names, ending) =>
  names.filter((name) => name.endsWith(ending)).map((name) => ({ name, blob: new Blob() }));

test.each([
  ['m.onnx | a.npz | b.npz', 'm.onnx a.npz b.npz'],
  ['eval.npz | calib.npz | m.onnx', 'm.onnx calib.npz eval.npz'],
  ['m.onnx a.npz | calib.npz', 'm.onnx calib.npz a.npz'],
  ['a.npz | m.onnx b.npz', 'm.onnx a.npz b.npz'],
  ['m.onnx a.npz b.npz | test.npz', 'm.onnx a.npz test.npz'],
  ['m.onnx a.npz b.npz | calib.npz', 'm.onnx calib.npz b.npz'],
  ['m.onnx a.npz | a.npz', 'm.onnx a.npz -'],
  ['m.onnx a.npz b.npz | n.onnx c.npz', 'n.onnx c.npz -'],
])('the drops %s open %s', (drops, expected) => {
  const { model, calibration, evaluation } = drops
    .split(' | ')
    .map((drop) => drop.split(' '))
    .reduce((open, names) => mergeSelection(open, { model: files(names, 'onnx'), data: files(names, 'npz') }), {
      model: [],
      options: {},
    });
  expect([model, calibration, evaluation].map((files) => files?.[0].name ?? '-').join(' ')).toBe(expected);
});
