/** Φ, from its power series, which converges everywhere and is exact to rounding within ±8. */
export function normalCdf(x: number): number {
  if (Math.abs(x) > 8) return Number(x > 0);
  let sum = x;
  for (let term = x, n = 3; Math.abs(term) > 1e-18; n += 2) sum += term *= (x * x) / n;
  return 0.5 + (sum * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
}

/** Φ⁻¹, by bisection. */
export function normalQuantile(p: number): number {
  if (p === 0.5) return 0;
  let [low, high] = [-8, 8];
  while (high - low > 1e-14) {
    const middle = (low + high) / 2;
    if (normalCdf(middle) < p) low = middle;
    else high = middle;
  }
  return low;
}
