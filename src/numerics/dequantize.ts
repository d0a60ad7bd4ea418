interface ScaledCodes {
  /** [K, C]. */
  codes: Int8Array | Float32Array;
  /** The value of the code c is levels[c + ⌊levels.length / 2⌋]; null where it is c itself. */
  levels: Float32Array | null;
  /** [⌈K / groupSize⌉, C]. */
  scales: Float32Array;
  groupSize: number;
}

/** The weights [K, C] that codes stand for. */
export function dequantize({ codes, levels, scales, groupSize }: ScaledCodes, C: number): Float32Array {
  const values = new Float32Array(codes.length);
  const zero = levels ? levels.length >> 1 : 0;
  for (let at = 0; at < codes.length; at += C) {
    const row = Math.floor(at / C / groupSize) * C;
    if (levels) for (let c = 0; c < C; c++) values[at + c] = levels[codes[at + c] + zero] * scales[row + c];
    else for (let c = 0; c < C; c++) values[at + c] = codes[at + c] * scales[row + c];
  }
  return values;
}
