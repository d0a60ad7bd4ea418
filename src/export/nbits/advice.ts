import { session, type FormatInfo } from '../advice';

export const NBITS_INFO: FormatInfo = {
  kind: 'onnx',
  label: 'MatMulNBits',
  readers: 'ONNX Runtime, transformers.js',
  summary: 'Matrix products that run from packed codes, so that the weights stay small in memory too.',
  ending: '.nbits.onnx',
  loading: (path) => [
    ...session(path),
    '# transformers.js: write it as onnx/model_q4.onnx in the model’s folder,',
    '# and call from_pretrained(folder, { dtype: "q4" }).',
  ],
};
