import type { Recipe } from '../../../pipeline/recipe';

/** Runs compete only on the same hardware and the same layers: a smaller tile would win every time. */
export function comparable(a: Recipe, b: Recipe): boolean {
  const terms = ({ tile, register, tileOrder, include, activations }: Recipe): string =>
    JSON.stringify([tile, register, tileOrder, include.toSorted(), activations === 'float']);
  return terms(a) === terms(b);
}

/** Splits points into the best at each x, in order of x, and the rest. NaN loses to any number. */
export function bestAtEachWidth<T extends { x: number; score: number }>(points: T[]): { best: T[]; rest: T[] } {
  const winners = new Map<number, T>();
  for (const point of points) {
    const rival = winners.get(point.x);
    if (!rival || point.score > rival.score || Number.isNaN(rival.score)) winners.set(point.x, point);
  }
  return {
    best: [...winners.values()].sort((a, b) => a.x - b.x),
    rest: points.filter((point) => winners.get(point.x) !== point),
  };
}
