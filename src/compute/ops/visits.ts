// How a round of coordinate descent is cut into launches for a GPU.
import { inBands } from './triangular';

/** One launch of the shader: what it does, and to which rows. */
export interface Visit {
  first: number;
  last: number;
  singles: boolean;
  trades: number;
}

/** A move updates the gradient of this many rows, or of its tile. Products update the rest. */
const WINDOW = 128;

/** The most steps in one tile, where a move updates `rows` rows. */
function tileSteps(tile: number, rows: number): Record<'singles' | 'trade', number> {
  return { singles: tile + Math.min(tile, rows) * (rows + 8), trade: 4 * (tile + rows) + 1 };
}

export function stepsOf({ first, last, singles, trades }: Visit, tile: number): number {
  const each = tileSteps(tile, last - first);
  return last - first + Math.ceil((last - first) / tile) * (Number(singles) * each.singles + trades * each.trade + 1);
}

/** The launches of one round. Short tiles share one; a long tile takes several. */
export function visitsOf(K: number, tile: number, trades: number, maxSteps: number): Visit[] {
  const fits = (visit: Visit): boolean => stepsOf(visit, tile) <= maxSteps;
  const whole = (first: number, last: number): Visit => ({ first, last, singles: true, trades });
  let rows = Math.floor(WINDOW / tile) * tile;
  while (rows > 0 && !fits(whole(0, rows))) rows -= tile;
  const visits: Visit[] = [];
  if (rows > 0) {
    inBands(K, (first, last) => visits.push(whole(first, last)), rows);
    return visits;
  }

  let window = WINDOW;
  while (window > 1 && !fits({ ...whole(0, window), trades: 0 })) window /= 2;
  const together = Math.max(1, Math.floor((maxSteps - tile - 1) / tileSteps(tile, tile).trade));
  const visitTile = (first: number, last: number): void => {
    inBands(last - first, (from, to) => visits.push({ ...whole(first + from, first + to), trades: 0 }), window);
    inBands(trades, (from, to) => visits.push({ first, last, singles: false, trades: to - from }), together);
  };
  inBands(K, visitTile, tile);
  return visits;
}
