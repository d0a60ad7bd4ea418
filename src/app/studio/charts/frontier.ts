import type { Recipe } from '../../../recipe/recipe';
import { SERIES, seriesOf, takesAccumulator } from '../../state/series';
import type { Cost } from '../../state/sweep';
import type { Point, Trace } from './WidthChart';

/** Runs compete only on the same hardware and the same layers: a smaller tile would win every time. */
export function comparable(a: Recipe, b: Recipe): boolean {
  const terms = (run: Recipe): string =>
    JSON.stringify([run.target, run.tile, run.register, run.tileOrder, run.include.toSorted(), takesAccumulator(run)]);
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

/** Splits points into those that beat everything cheaper, in order of x, and the rest. */
export function paretoFront<T extends { x: number; score: number }>(points: T[]): { best: T[]; rest: T[] } {
  const best: T[] = [];
  for (const point of bestAtEachWidth(points).best) {
    if (point.score > (best.at(-1)?.score ?? -Infinity)) best.push(point);
  }
  return { best, rest: points.filter((point) => !best.includes(point)) };
}

/** A line through each series' best points, over its other points. Hardware fixes P, so every width keeps a point. */
export function frontierTraces(points: (Point & { score: number })[], cost: Cost, stale = false): Trace[] {
  const split = cost === 'width' ? bestAtEachWidth : paretoFront;
  return SERIES.flatMap((series): Trace[] => {
    const { best, rest } = split(points.filter(({ recipe }) => seriesOf(recipe) === series));
    return [
      { series, points: rest, look: 'loose' },
      { series, points: best, look: stale ? 'stale' : undefined },
    ];
  }).filter((trace) => trace.points.length > 0);
}
