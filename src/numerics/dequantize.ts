interface ScaledCodes {
  /** [K, C]. */
  codes: Int8Array;
  /** [⌈K / groupSize⌉, C]. */
  scales: Float32Array;
  groupSize: number;
}

/** The weights [K, C] that integer codes stand for. */
export function dequantize({ codes, scales, groupSize }: ScaledCodes, C: number): Float32Array {
  return new Float32Array(codes).map((code, at) => code * scales[Math.floor(at / (C * groupSize)) * C + (at % C)]);
}
