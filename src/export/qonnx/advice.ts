import { quoted, type FormatInfo } from '../advice';

export const QONNX_INFO: FormatInfo = {
  kind: 'onnx',
  label: 'QONNX',
  readers: 'FINN, qonnx',
  summary: 'Quant nodes that state each width exactly, for FPGA compilers. Weights are stored as float32.',
  ending: '.qonnx.onnx',
  loading: (path) => [
    'from qonnx.core.modelwrapper import ModelWrapper',
    'from qonnx.util.cleanup import cleanup_model',
    `model = cleanup_model(ModelWrapper(${quoted(path)}), override_inpsize=1)`,
    '# For FINN, apply ConvertQONNXtoFINN. hls4ml has a format of its own.',
  ],
};
