/** Conversions between float32 and the bit patterns of the two 16-bit float types. */

function decodeFloat16(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  const special = fraction === 0 ? Infinity : NaN;
  const size = exponent === 31 ? special : (fraction + Math.min(exponent, 1)) * 2 ** (Math.max(exponent, 1) - 15);
  return bits >> 15 ? -size : size;
}

let table: Float32Array | undefined;

export function fromFloat16(bits: Uint16Array): Float32Array {
  const values = (table ??= Float32Array.from({ length: 2 ** 16 }, (_, pattern) => decodeFloat16(pattern)));
  const result = new Float32Array(bits.length);
  for (let i = 0; i < bits.length; i++) result[i] = values[bits[i]];
  return result;
}

export function fromBfloat16(bits: Uint16Array): Float32Array {
  const words = new Uint32Array(bits.length);
  for (let i = 0; i < bits.length; i++) words[i] = bits[i] << 16;
  return new Float32Array(words.buffer);
}

/** Rounds to the nearest, ties to even. */
export function toFloat16(values: Float32Array): Uint16Array {
  const words = new Uint32Array(values.buffer, values.byteOffset, values.length);
  return Uint16Array.from(words, (word, i) => {
    if (Number.isNaN(values[i])) return 0x7e00;
    const exponent = Math.max(-14, ((word >>> 23) & 255) - 127);
    // Adding 2⁵² pushes the fraction out of a double, which rounds it. A carry runs on into the exponent.
    const steps = Math.abs(values[i]) * 2 ** (10 - exponent) + 2 ** 52 - 2 ** 52;
    return ((word >>> 31) << 15) | Math.min(0x7c00, (exponent + 14) * 1024 + steps);
  });
}
