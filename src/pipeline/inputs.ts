import { InputError } from '../base/errors';
import { readBytes, type SourceFile } from '../base/files';
import { isNpy } from '../data/npy';
import { isZip } from '../data/npz';

const SNIFF_BYTES = 512;

/** Files that people mistake for a model or for data, by their first bytes read as Latin-1. */
const WRONG_FILES: [RegExp, string][] = [
  [/^$/, 'the file is empty'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, not the file itself; run git lfs pull'],
  [/^\s*<(!doctype html|html)/i, 'an HTML page, not the file itself; download the raw file'],
  [/^GGUF/, 'a GGUF model; export the original model to ONNX'],
  [/^.{4}TFL3/s, 'a TFLite model; convert it to ONNX'],
  [/^PK.{28}[^/]*\/data\.pkl/s, 'a PyTorch pickle; export it with torch.onnx.export'],
  [/^.{8}\{"/s, 'a safetensors file, which holds no graph; export the model to ONNX'],
];

/** Writers put ModelProto's field 1 first: ir_version, a small number. Another of its fields follows. */
function looksLikeOnnx(head: Uint8Array): boolean {
  return head[0] === 0x08 && head[1] < 0x40 && [0x12, 0x1a, 0x22, 0x28, 0x32, 0x3a, 0x42].includes(head[2]);
}

/** Sorts files by their content into models and samples. Names any file that is neither. */
export async function sortFiles(files: SourceFile[]): Promise<{ model: SourceFile[]; data: SourceFile[] }> {
  const model: SourceFile[] = [];
  const data: SourceFile[] = [];
  for (const file of files) {
    // Hidden files come along with a dropped folder.
    if (/(^|\/)\.[^/]*$/.test(file.name) && files.length > 1) continue;
    const head = await readBytes(file, 0, SNIFF_BYTES);
    const cause = WRONG_FILES.find(([pattern]) => pattern.test(String.fromCharCode(...head)))?.[1];
    if (cause) throw new InputError(`${file.name}: ${cause}`);
    if (looksLikeOnnx(head)) model.push(file);
    else if (isNpy(head) || isZip(head)) data.push(file);
    else throw new InputError(`${file.name}: neither an ONNX model nor NumPy data (.npz or .npy)`);
  }
  return { model, data };
}

type Role = 'calibration' | 'evaluation';

function roleOf(file: SourceFile): Role | null {
  // The file's own name says more than its folders'. Words start at a boundary, so "latest" is not a test set.
  for (const part of file.name.split('/').reverse()) {
    const words = part.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
    if (/(?<![a-z])(calib|train)/.test(words)) return 'calibration';
    if (/(?<![a-z])(eval|test|valid|val(?![a-z]))/.test(words)) return 'evaluation';
  }
  return null;
}

/** Decides which file calibrates and which evaluates: by name where the name tells, and then by order. */
export function assignData(data: SourceFile[]): { calibration?: SourceFile; evaluation?: SourceFile } {
  if (data.length > 2) {
    throw new InputError(`${data[2].name}: one data file too many; give one for calibration and one for evaluation`);
  }
  const roles = data.map(roleOf);
  const swapped = roles[0] !== roles[1] && (roles[0] === 'evaluation' || roles[1] === 'calibration');
  const [calibration, evaluation] = swapped ? [data.at(1), data.at(0)] : data;
  return { ...(calibration && { calibration }), ...(evaluation && { evaluation }) };
}
