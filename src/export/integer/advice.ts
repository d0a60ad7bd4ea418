import { quoted, type FormatInfo } from '../advice';

export const INTEGER_INFO: FormatInfo = {
  kind: 'onnx',
  label: 'ONNX integer',
  readers: 'ONNX Runtime',
  summary: 'Integer operators, which run faster than float in a session with no options.',
  ending: '.integer.onnx',
  loading: (path) => ['import onnxruntime', `session = onnxruntime.InferenceSession(${quoted(path)})`],
};
