import { chunksOf, sourceIn, withBytes, type ByteSource } from '../base/bytes';

/** An ONNX export whose tensors take more than this keeps them in a second file. */
export const EXTERNAL_DATA_BYTES = 2 ** 29;

/** The name that transformers.js looks for; other readers follow the one in the graph. */
export function externalDataName(model: string): string {
  return `${model}_data`;
}

export interface ExportFile {
  /** Without a folder. */
  name: string;
  /** A large file is read into memory only when this is asked for; `fileChunks` does without that. */
  bytes: Uint8Array<ArrayBuffer>;
}

export function exportFile(name: string, content: ByteSource): ExportFile {
  return withBytes({ name }, 'bytes', content);
}

export function contentOf(file: ExportFile): ByteSource {
  return sourceIn(file, 'bytes');
}

/** The file's bytes in order, a few megabytes at a time, as `writeFile` of `node:fs/promises` takes them. */
export function* fileChunks(file: ExportFile): Generator<Uint8Array> {
  for (const chunk of chunksOf(contentOf(file))) yield chunk.slice();
}
