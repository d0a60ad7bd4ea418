import type { CodedWeights } from './types';

/**
 * Codes [K, C] as C rows of `rowBytes` bytes, `bits` (2, 4 or 8) to a code, the first of a byte in its lowest bits.
 * `pattern` gives a code's bits. A row is filled up with the pattern of the code 0.
 */
export function packRows(
  codes: Int8Array,
  C: number,
  bits: number,
  rowBytes: number,
  pattern: (code: number) => number,
): Uint8Array<ArrayBuffer> {
  const K = codes.length / C;
  const perByte = 8 / bits;
  const patterns = Uint8Array.from({ length: 256 }, (_, i) => pattern(i - 128));
  const packed = new Uint8Array(C * rowBytes);
  for (let k = 0; k < rowBytes * perByte; k++) {
    const [byte, shift] = [Math.floor(k / perByte), bits * (k % perByte)];
    for (let c = 0; c < C; c++) packed[c * rowBytes + byte] |= patterns[128 + (k < K ? codes[k * C + c] : 0)] << shift;
  }
  return packed;
}

/** The scales as [⌈K / size⌉, C], one row for each `size` inputs. No such run may cross from one group to the next. */
export function scalesEvery({ codes, scales, groupSize }: CodedWeights, C: number, size: number): Float32Array {
  const rows = Math.ceil(codes.length / C / size);
  const result = new Float32Array(rows * C);
  for (let row = 0; row < rows; row++) {
    const group = Math.floor((row * size) / groupSize);
    result.set(scales.subarray(group * C, (group + 1) * C), row * C);
  }
  return result;
}
