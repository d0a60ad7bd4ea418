/** The index of the first NaN or infinity, or -1. */
export function firstNonFinite(values: Float32Array): number {
  // Only an exponent of all ones carries into the sign bit. Without a branch this is several times as fast as a search.
  const words = new Int32Array(values.buffer, values.byteOffset, values.length);
  let carried = 0;
  for (let i = 0; i < words.length; i++) carried |= (words[i] & 0x7f800000) + 0x800000;
  return carried < 0 ? values.findIndex((value) => !Number.isFinite(value)) : -1;
}
