export const EXPORT_FORMATS = ['qdq', 'integer', 'nbits', 'qonnx', 'c', 'compressed-tensors', 'npz'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];
