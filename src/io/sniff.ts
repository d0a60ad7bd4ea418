/** Tells what a file is from its first bytes. */
import { readBytes, type SourceFile } from '../base/files';
import { isImage } from '../data/images';
import { isNpy } from '../data/npy';
import { isZip } from '../data/npz';

const SNIFF_BYTES = 512;

export type Content =
  { kind: 'onnx' | 'safetensors' | 'samples' | 'image' | 'text' | 'binary' } | { kind: 'wrong'; cause: string };

const PYTORCH =
  'a PyTorch pickle; export a model with torch.onnx.export or save_pretrained (safetensors), and data with numpy.savez';

/** Files that people mistake for a model or for data, by their first bytes read as Latin-1. */
const WRONG_FILES: [RegExp, string][] = [
  [/^$/, 'the file is empty'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, not the file itself; run git lfs pull'],
  [
    /^(\xef\xbb\xbf)?\s*(<!--((?!-->).)*-->\s*)*<(!doctype html|html)/is,
    'an HTML page, not the file itself; download the raw file',
  ],
  [/^GGUF[^ -~]/, 'a GGUF model; use the Hugging Face folder that it was made from, or export that to ONNX'],
  [/^.{3}\0TFL3/s, 'a TFLite model; convert it with python -m tf2onnx.convert --tflite'],
  [/^PK.{28}[^/]*\/data\.pkl/s, PYTORCH],
  // Before the zip format, torch.save began by pickling a magic number.
  [/^\x80.{1,10}\x8a\nl\xfc\x9cF\xf9 j\xa8P/s, PYTORCH],
  [/^\x89HDF\r\n/, 'a Keras or HDF5 file; convert a model with tf2onnx, and save data with numpy.savez'],
  [/^PK.{28}metadata\.json.*keras_version/s, 'a Keras model; export it with model.export(path, format="onnx")'],
  [/^PK.{28}\[Content_Types\]\.xml/s, 'an Office document; save the table as CSV'],
  [
    /^(RIFF.{4}WAVE|FORM.{4}AIF[FC]|fLaC[\0\x80]|OggS\0|ID3[^ -~]\0|.{4}ftypM4A)/s,
    'audio, which is not read; give its samples as arrays in a .npz',
  ],
  [/^PAR1[^ -~]/, 'a Parquet table; save it as CSV or JSON Lines'],
];

/** Writers put ModelProto's field 1 first: ir_version, a small number. Another of its fields follows. */
function looksLikeOnnx(head: Uint8Array): boolean {
  return head[0] === 0x08 && head[1] < 0x40 && [0x12, 0x1a, 0x22, 0x28, 0x32, 0x3a, 0x42].includes(head[2]);
}

/** Tabs, line ends, and the end-of-file and escape marks of old encodings are the only control codes in text. */
const isTextUnit = (unit: number): boolean => unit >= 0x1a || (unit >= 0x09 && unit <= 0x0d);

function looksLikeText(head: Uint8Array, latin: string): boolean {
  if (/^(\xff\xfe|(\0\0)?\xfe\xff)/.test(latin) || head.every(isTextUnit)) return true;
  // UTF-16 without a mark: every other byte is zero, as long as the letters are Latin.
  return [0, 1].some((low) => head.every((byte, i) => (i % 2 === low ? isTextUnit(byte) && byte < 0x80 : byte === 0)));
}

export async function sniff(file: SourceFile): Promise<Content> {
  const head = await readBytes(file, 0, SNIFF_BYTES);
  const latin = String.fromCharCode(...head);
  const cause = WRONG_FILES.find(([pattern]) => pattern.test(latin))?.[1];
  if (cause) return { kind: 'wrong', cause };
  // The header's length in eight bytes, then the header.
  if (/^.{4}\0{4}\s*\{/s.test(latin)) return { kind: 'safetensors' };
  if (looksLikeOnnx(head)) return { kind: 'onnx' };
  if (isNpy(head) || isZip(head)) return { kind: 'samples' };
  if (looksLikeText(head, latin)) return { kind: 'text' };
  if (isImage(head)) return { kind: 'image' };
  if (head[0] === 0x80 && head[1] >= 2 && head[1] <= 5 && /\.(pkl|pickle|pth?|joblib)$/i.test(file.name)) {
    return { kind: 'wrong', cause: 'a Python pickle; export a model to ONNX, and save data with numpy.savez' };
  }
  if (head[0] === 0x1f && head[1] === 0x8b && head[2] === 8) return { kind: 'wrong', cause: 'a gzip file; unpack it' };
  return { kind: 'binary' };
}
