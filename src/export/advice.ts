// What a format tells its users. The page loads this without any writer.

export interface FormatInfo {
  /** An ONNX file, which is audited and may have others beside it; another file, which may too; or a folder. */
  kind: 'onnx' | 'file' | 'folder';
  label: string;
  /** Who reads it. */
  readers: string;
  summary: string;
  /** What a file's name ends with, by custom. A folder has no ending. */
  ending: string;
  /** The names of the files that are written beside the one of this name. */
  beside?: (name: string) => string[];
  /** How to load the export at `path`, in a few lines. */
  loading: (path: string) => string[];
}

/** As a string of Python's. */
export const quoted = (path: string): string => JSON.stringify(path);

/** A session that runs a file's quantizers as they are written. */
export function session(path: string): string[] {
  return [
    'import onnxruntime',
    'options = onnxruntime.SessionOptions()',
    '# Fused kernels would saturate on x86, or round float inputs, and give other results.',
    'options.add_session_config_entry("session.disable_quant_qdq", "1")',
    `session = onnxruntime.InferenceSession(${quoted(path)}, options)`,
  ];
}
