import { dataOptionsSchema } from '../options';
import { prepareData } from '../prepare';

export const file = (name, content) => ({ name, blob: new Blob([content]) });
export const spec = (name, dims, type = 'float32') => ({ name, type, dims });

/** As much of a model as the readers look at. With `rows`, an embedding of that size reads the first input. */
export function modelOf(inputs, { rows = 0, ...rest } = {}) {
  const lookup = { opType: 'Gather', input: ['table', inputs[0].name], output: ['y'], attribute: [] };
  const graph = { node: rows ? [lookup] : [], initializer: [{ name: 'table', dims: [BigInt(rows), 4n] }] };
  return { name: 'm.onnx', proto: { graph }, inputs, outputs: [spec('y', ['n', 3])], layers: [], ...rest };
}

export function prepare(model, [calibration, evaluation], options = {}) {
  const files = { calibration: calibration && [calibration].flat(), evaluation: evaluation && [evaluation].flat() };
  return prepareData(model, files, dataOptionsSchema.parse(options), {});
}

export const valuesOf = ({ batches }, name) => batches.flatMap(({ inputs }) => Array.from(inputs[name].data, Number));
export const labelsOf = ({ batches }) => batches.flatMap(({ labels }) => [...(labels ?? [])]);

const utf16 = (text) => Buffer.from(text, 'utf16le');

/** The same characters as other programs save them. */
export const SAVINGS = {
  'a byte-order mark': (text) => `\uFEFF${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16 LE': (text) => utf16(`\uFEFF${text}`),
  'UTF-16 BE': (text) => utf16(`\uFEFF${text}`).swap16(),
  'unmarked UTF-16 LE': (text) => utf16(text),
  'unmarked UTF-16 BE': (text) => utf16(text).swap16(),
  'decomposed accents': (text) => text.normalize('NFD'),
};
