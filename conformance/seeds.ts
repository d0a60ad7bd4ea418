const FEWEST_SEEDS = 3;
const MOST_SEEDS = 15;

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function standardError(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)) / (values.length - 1));
}

/** Seeds are added until their mean is three standard errors from the limit, on either side of it. */
export function needsMoreSeeds(values: number[], limit: number): boolean {
  if (values.length < FEWEST_SEEDS) return true;
  return values.length < MOST_SEEDS && Math.abs(mean(values) - limit) < 3 * standardError(values);
}
