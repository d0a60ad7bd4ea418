export const EXPORT_FORMATS = ['qdq', 'integer', 'nbits', 'qonnx', 'hls4ml', 'c', 'compressed-tensors', 'npz'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

export const TARGET_NAMES = ['onnxruntime', 'transformers', 'cortex-m', 'hls4ml', 'finn'] as const;
export type TargetName = (typeof TARGET_NAMES)[number];
