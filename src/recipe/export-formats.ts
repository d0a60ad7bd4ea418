export const ONNX_FORMATS = ['qdq', 'qonnx', 'nbits'] as const;

export type OnnxFormat = (typeof ONNX_FORMATS)[number];

export const EXPORT_FORMATS = [...ONNX_FORMATS, 'compressed-tensors', 'npz'] as const;

export type ExportFormat = (typeof EXPORT_FORMATS)[number];

export function isOnnxFormat(format: ExportFormat): format is OnnxFormat {
  return ONNX_FORMATS.some((known) => known === format);
}
