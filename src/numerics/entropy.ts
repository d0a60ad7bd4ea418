/** The entropy, in bits, of the distribution with these counts. */
export function entropy(counts: Int32Array): number {
  const total = counts.reduce((sum, count) => sum + count, 0);
  return counts.reduce((bits, count) => (count > 0 ? bits + (count / total) * Math.log2(total / count) : bits), 0);
}

/** How often each distinct value occurs. */
export function valueCounts(values: Float32Array): Int32Array {
  const sorted = values.toSorted();
  const counts = new Int32Array(sorted.length);
  let distinct = 0;
  for (let i = 0; i < sorted.length; i++) counts[i > 0 && sorted[i] !== sorted[i - 1] ? ++distinct : distinct]++;
  return counts.subarray(0, distinct + 1);
}
