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
  const values = levels
    ? new Float32Array(codes).map((code) => levels[code + (levels.length >> 1)])
    : new Float32Array(codes);
  for (let i = 0; i < codes.length / C; i++) {
    const row = Math.floor(i / groupSize) * C;
    for (let c = 0; c < C; c++) values[i * C + c] *= scales[row + c];
  }
  return values;
}
