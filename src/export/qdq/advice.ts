import { session, type FormatInfo } from '../advice';

export const QDQ_INFO: FormatInfo = {
  kind: 'onnx',
  label: 'ONNX QDQ',
  readers: 'Any ONNX runtime',
  summary: 'The graph that was measured, in standard operators of opset 21.',
  ending: '.onnx',
  loading: session,
};
