const MAX_ROUNDS = 7;
const PATIENCE_SECONDS = 2;

export async function seconds(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

/**
 * The best time of each contestant. They take turns, so that a busy spell falls on all of them; one that has used up
 * its patience sits the later rounds out.
 */
export async function race(...contestants: (() => Promise<unknown>)[]): Promise<number[]> {
  const laps = contestants.map((): number[] => []);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    for (const [index, work] of contestants.entries()) {
      const spent = laps[index].reduce((sum, lap) => sum + lap, 0);
      // The first lap may compile, so only a very long one stands alone.
      if (spent < PATIENCE_SECONDS * (round === 1 ? 4 : 1)) laps[index].push(await seconds(work));
    }
  }
  return laps.map((own) => Math.min(...own));
}

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}
