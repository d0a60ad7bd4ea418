/** Orthonormal and symmetric, in Sylvester's order. */
export function hadamardMatrix(size: number): Float32Array<ArrayBuffer> {
  const data = new Float32Array(size * size).fill(size ** -0.5);
  for (let i = 0; i < data.length; i++) {
    for (let shared = Math.floor(i / size) & (i % size); shared > 0; shared &= shared - 1) data[i] = -data[i];
  }
  return data;
}
