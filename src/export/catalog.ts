import type { ExportFormat } from '../recipe/export-formats';
import { externalDataName } from './files';

export interface FormatInfo {
  label: string;
  /** Who reads it. */
  readers: string;
  summary: string;
  /** What a file's name ends with, by custom. A folder has no ending. */
  ending: string;
  /** How to load the export at `path`, in a few lines. */
  loading: (path: string) => string[];
}

/** As a string of Python's. */
const quoted = (path: string): string => JSON.stringify(path);

function session(path: string): string[] {
  return ['import onnxruntime', `session = onnxruntime.InferenceSession(${quoted(path)})`];
}

export const FORMAT_INFO: Record<ExportFormat, FormatInfo> = {
  qdq: {
    label: 'ONNX QDQ',
    readers: 'Any ONNX runtime',
    summary: 'The graph that was measured, in standard operators of opset 21.',
    ending: '.onnx',
    loading: session,
  },
  qonnx: {
    label: 'QONNX',
    readers: 'FINN, hls4ml',
    summary: 'Quant nodes that state each width exactly, for FPGA compilers. Weights are stored as float32.',
    ending: '.qonnx.onnx',
    loading: (path) => [
      'from qonnx.core.modelwrapper import ModelWrapper',
      'from qonnx.util.cleanup import cleanup_model',
      `model = cleanup_model(ModelWrapper(${quoted(path)}), override_inpsize=1)`,
      '# FINN: apply ConvertQONNXtoFINN. hls4ml: apply ConvertToChannelsLastAndClean',
      '# and GemmToMatMul, clean up again, and call convert_from_onnx_model.',
    ],
  },
  nbits: {
    label: 'MatMulNBits',
    readers: 'ONNX Runtime, transformers.js',
    summary: 'Matrix products that run from packed codes, so that the weights stay small in memory too.',
    ending: '.nbits.onnx',
    loading: (path) => [
      ...session(path),
      '# transformers.js: write it as onnx/model_q4.onnx in the model’s folder,',
      '# and call from_pretrained(folder, { dtype: "q4" }).',
    ],
  },
  'compressed-tensors': {
    label: 'compressed-tensors',
    readers: 'Transformers, vLLM',
    summary: 'A Hugging Face folder with the checkpoint’s own tensor names, and a quantization_config.',
    ending: '',
    loading: (path) => [
      '# pip install transformers compressed-tensors',
      'from transformers import AutoModelForCausalLM',
      `model = AutoModelForCausalLM.from_pretrained(${quoted(path)})`,
    ],
  },
  npz: {
    label: 'Codes and scales',
    readers: 'NumPy, your own kernels',
    summary: 'Plain arrays for each layer: codes, scales, zero points, biases, transforms and the order of the inputs.',
    ending: '.npz',
    loading: (path) => [
      'import json, numpy',
      `arrays = numpy.load(${quoted(path)})`,
      'layers = json.loads(arrays["manifest"].tobytes())["layers"]',
      'codes, scales = arrays["layer0.codes"], arrays["layer0.scales"]  # [K, C], [groups, C]',
    ],
  },
};

export function externalDataNote(name: string): string {
  const data = externalDataName(name);
  return (
    `The tensors are in ${data}, which must stay beside the model under that name. ONNX Runtime Web takes it as ` +
    'externalData, and transformers.js needs use_external_data_format.'
  );
}
