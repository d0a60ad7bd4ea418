// The arithmetic of the metrics.

/** One sample's part in a metric: a sum, and what it is to be divided by. For a correlation, the two values. */
export interface Tally {
  sum: number;
  weight: number;
}

/** The power of the error, to be divided by that of the reference. */
export function noisePower(values: ArrayLike<number>, reference: ArrayLike<number>): Tally {
  const tally = { sum: 0, weight: 0 };
  for (let i = 0; i < reference.length; i++) {
    tally.sum += (values[i] - reference[i]) ** 2;
    tally.weight += reference[i] ** 2;
  }
  return tally;
}

export function addTallies(tallies: Tally[]): Tally {
  return tallies.reduce((a, b) => ({ sum: a.sum + b.sum, weight: a.weight + b.weight }), { sum: 0, weight: 0 });
}

export function hit(isRight: boolean): Tally {
  return { sum: Number(isRight), weight: 1 };
}

/** The ratio of powers that float32 can resolve: an exact output scores this, not infinity. */
const FLOAT32_POWER_RATIO = 2 ** 48;

/** Of the signal over the noise, where the tally's sum is the noise. */
export function decibels({ sum, weight }: Tally): number {
  const ratio = sum === 0 ? Infinity : weight / sum;
  return 10 * Math.log10(Math.max(1 / FLOAT32_POWER_RATIO, Math.min(ratio, FLOAT32_POWER_RATIO)));
}

/** The first of equal scores wins. */
export function argMax(scores: ArrayLike<number>): number {
  let best = 0;
  for (let c = 1; c < scores.length; c++) if (scores[c] > scores[best]) best = c;
  return best;
}

/** How many classes come before `label`. NaN if a score is NaN or infinite. */
export function rankOf(scores: Float32Array, label: number): number {
  let rank = 0;
  for (let c = 0; c < scores.length; c++) {
    if (!(scores[c] < Infinity)) return NaN;
    if (scores[c] > scores[label] || (scores[c] === scores[label] && c < label)) rank++;
  }
  return rank;
}

export function areProbabilities(scores: Float32Array | Float64Array): boolean {
  let sum = 0;
  for (const score of scores) sum += score >= 0 ? score : NaN;
  return Math.abs(sum - 1) < 0.01;
}

function logProbabilities(scores: Float32Array, areReady: boolean): Float64Array {
  const logs = Float64Array.from(scores, (score) => (areReady ? Math.log(Math.max(score, 1e-30)) : score));
  const peak = logs[argMax(logs)];
  const total = peak + Math.log(logs.reduce((sum, log) => sum + Math.exp(log - peak), 0));
  return logs.map((log) => log - total);
}

/** KL(reference ‖ scores) in nats. Scores that are not yet probabilities go through a softmax. */
export function divergence(scores: Float32Array, reference: Float32Array): number {
  const areReady = areProbabilities(reference) && areProbabilities(scores);
  const [q, p] = [scores, reference].map((each) => logProbabilities(each, areReady));
  return Math.max(
    0,
    p.reduce((sum, log, c) => (log === -Infinity ? sum : sum + Math.exp(log) * (log - q[c])), 0),
  );
}

export function cosine(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let [ab, aa, bb] = [0, 0, 0];
  for (let i = 0; i < a.length; i++) [ab, aa, bb] = [ab + a[i] * b[i], aa + a[i] ** 2, bb + b[i] ** 2];
  return aa * bb === 0 ? 0 : ab / Math.sqrt(aa * bb);
}

/** About their mean. Equal values share the mean of their ranks. */
function centredRanks(values: number[]): Float64Array {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  const ranks = new Float64Array(values.length);
  for (let from = 0, to = 1; from < order.length; from = to++) {
    while (values[order[to]] === values[order[from]]) to++;
    for (let at = from; at < to; at++) ranks[order[at]] = (from + to - order.length) / 2;
  }
  return ranks;
}

export function spearman(pairs: Tally[]): number {
  return cosine(centredRanks(pairs.map(({ sum }) => sum)), centredRanks(pairs.map(({ weight }) => weight)));
}
