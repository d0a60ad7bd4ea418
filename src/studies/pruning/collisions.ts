// What rounding does to the ranking that magnitude pruning goes by.
import { maskByScore } from '../../methods/masks';
import type { Sparsity } from '../../methods/sparsity';

export interface Member {
  input: number;
  channel: number;
  weight: number;
  rounded: number;
  /** Whether it stays when the weights are ranked before rounding, and after. */
  keptBefore: boolean;
  keptAfter: boolean;
}

export interface CollisionCounts {
  /** The sets within which weights compete: m inputs of a channel, or the whole matrix for a share. */
  groups: number;
  /** Those where a kept and a pruned weight differ in size but round to the same magnitude. */
  collided: number;
  /** How many weights are pruned; how many of them would have stayed; and how many of those lost on a tie. */
  pruned: number;
  displaced: number;
  displacedByTie: number;
}

export interface Example {
  /** A whole n:m group, or for a share the two weights that changed places. */
  members: Member[];
  /** The magnitude of the weight that lost the tie, less that of the one that won, over that of the loser. */
  gap: number;
}

export type Collisions = CollisionCounts & { example: Example | null };

export const NO_COUNTS: CollisionCounts = { groups: 0, collided: 0, pruned: 0, displaced: 0, displacedByTie: 0 };

interface Group {
  start: number;
  end: number;
  stride: number;
}

function* groupsOf(K: number, C: number, pattern: Sparsity): Generator<Group> {
  if ('share' in pattern) return yield { start: 0, end: K * C, stride: 1 };
  for (let row = 0; row < K; row += pattern.span) {
    const end = Math.min(K, row + pattern.span) * C;
    for (let c = 0; c < C; c++) yield { start: row * C + c, end, stride: C };
  }
}

/** Both matrices are [K, C]. The example is the tie with the widest gap, among those that do not round to zero. */
export function findCollisions(weights: Float32Array, rounded: Float32Array, K: number, pattern: Sparsity): Collisions {
  const C = weights.length / K;
  const [size, roundedSize] = [weights.map(Math.abs), rounded.map(Math.abs)];
  const [before, after] = [size, roundedSize].map((scores) => maskByScore(scores, K, pattern, false));
  const member = (at: number): Member => ({
    input: Math.floor(at / C),
    channel: at % C,
    weight: weights[at],
    rounded: rounded[at],
    keptBefore: before[at] === 1,
    keptAfter: after[at] === 1,
  });
  const found: Collisions = { ...NO_COUNTS, example: null };

  for (const { start, end, stride } of groupsOf(K, C, pattern)) {
    let cut = Infinity;
    for (let at = start; at < end; at += stride) if (after[at]) cut = Math.min(cut, roundedSize[at]);
    const [winners, losers]: number[][] = [[], []];
    for (let at = start; at < end; at += stride) {
      const tied = roundedSize[at] === cut;
      if (tied) (after[at] ? winners : losers).push(at);
      if (after[at]) continue;
      found.pruned++;
      found.displaced += before[at];
      if (tied) found.displacedByTie += before[at];
    }
    found.groups++;
    if (losers.length === 0) continue;
    if ([...winners, ...losers].some((at) => size[at] !== size[winners[0]])) found.collided++;

    const winner = winners.reduce((a, b) => (size[b] < size[a] ? b : a));
    const loser = losers.reduce((a, b) => (size[b] > size[a] ? b : a));
    const gap = 1 - size[winner] / size[loser];
    if (cut > 0 && before[loser] && !before[winner] && gap > (found.example?.gap ?? 0)) {
      const places =
        'share' in pattern
          ? [winner, loser]
          : Array.from({ length: Math.ceil((end - start) / stride) }, (_, i) => start + i * stride);
      found.example = { members: places.map(member), gap };
    }
  }
  return found;
}
