/** An ONNX export whose tensors take more than this keeps them in a second file. */
export const EXTERNAL_DATA_BYTES = 2 ** 29;

/** The name that transformers.js looks for; other readers follow the one in the graph. */
export function externalDataName(model: string): string {
  return `${model}_data`;
}

export interface ExportFile {
  /** Without a folder. */
  name: string;
  bytes: Uint8Array<ArrayBuffer>;
}
