/** The entropy, in bits, of the distribution with these counts. */
export function entropy(counts: Int32Array): number {
  const total = counts.reduce((sum, count) => sum + count, 0);
  return counts.reduce((bits, count) => (count > 0 ? bits + (count / total) * Math.log2(total / count) : bits), 0);
}
