import type { ExportFormat } from '../recipe/export-formats';
import type { FormatInfo } from './advice';
import { C_INFO } from './c/advice';
import { COMPRESSED_INFO } from './compressed/advice';
import { externalDataName } from './files';
import { HLS4ML_INFO } from './hls4ml/advice';
import { INTEGER_INFO } from './integer/advice';
import { NBITS_INFO } from './nbits/advice';
import { NPZ_INFO } from './npz/advice';
import { QDQ_INFO } from './qdq/advice';
import { QONNX_INFO } from './qonnx/advice';

export const FORMAT_INFO: Record<ExportFormat, FormatInfo> = {
  qdq: QDQ_INFO,
  integer: INTEGER_INFO,
  nbits: NBITS_INFO,
  qonnx: QONNX_INFO,
  hls4ml: HLS4ML_INFO,
  c: C_INFO,
  'compressed-tensors': COMPRESSED_INFO,
  npz: NPZ_INFO,
};

export function isOnnxFormat(format: ExportFormat): boolean {
  return FORMAT_INFO[format].kind === 'onnx';
}

export function externalDataNote(name: string): string {
  return (
    `The tensors are in ${externalDataName(name)}, which must stay beside the model under that name. ONNX Runtime Web takes it as ` +
    'externalData, and transformers.js needs use_external_data_format.'
  );
}
