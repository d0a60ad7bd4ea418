/** The audit's arithmetic. It repeats nothing from the solver's on purpose: a shared mistake would go unseen. */
import { groupBy } from '../base/collections';
import type { AuditedLayer, AuditTarget, Witness } from './types';

export interface CodeRange {
  low: number;
  high: number;
}

/** Under the norm bound, the squares of the input codes of each of these tiles sum to at most `squares`. */
export interface Balls {
  squares: number;
  /** The norm that a token's scale aims at, and so the largest that is sure to occur. */
  aim: number;
  /** For each of the K inputs, in the order of the weights. */
  tiles: Int32Array;
}

/** The stored codes of a product's input. */
export interface InputCodes extends CodeRange {
  /** One value, unless it is found at run time. */
  zeroPoint: CodeRange;
}

/** Weights as [channels, K], each channel's inputs in the order in which the hardware tiles them. */
export interface ChannelCodes {
  K: number;
  /** Less their zero points. */
  codes: Int32Array;
  scales: Float32Array;
  /** Null when all are 0. */
  zeroPoints: Int32Array | null;
  /** Where the operator itself starts a new sum after so many inputs. */
  block?: number;
}

export interface Operands {
  weights: ChannelCodes;
  input: InputCodes;
  balls?: Balls;
  /** Each channel's bias, in units of its first tile's sum; or why it has no such code. */
  bias: Float64Array | string;
  /** Set when `input` is the user's assumption and not a fact of the file. */
  assumedBits?: number;
}

/** Thrown with the reason why the guarantee says nothing about a product. */
export class NotCovered extends Error {}

export const NEEDS_ACTIVATION_BITS = 'its activations are float; state their bits to audit it on that assumption';

/** How far a sum goes, on a scale on which both ends of the register lie equally far. */
function reach(sum: number, register: AuditTarget['register']): number {
  return sum >= 0 ? sum : -sum - Number(register === 'twos-complement');
}

function bitsFor({ low, high }: CodeRange, register: AuditTarget['register']): number {
  const size = Math.max(reach(low, register), reach(high, register));
  // A sum of terms of one sign that ends below 2^53 was exact at every step.
  if (!Number.isSafeInteger(size)) throw new NotCovered('its sums need more than 53 bits');
  return size === 0 ? 1 : size.toString(2).length + 1;
}

function widen(range: CodeRange, { low, high }: CodeRange): void {
  range.low = Math.min(range.low, low);
  range.high = Math.max(range.high, high);
}

/** The codes less each end of the zero point's range, with zero: a sum is linear in it, so only the ends matter. */
function lessZeroPoint({ low, high, zeroPoint }: InputCodes): CodeRange[] {
  return [zeroPoint.low, zeroPoint.high].map((zero) => ({
    low: Math.min(0, low - zero),
    high: Math.max(0, high - zero),
  }));
}

/** The sums of some weights' positive codes, and of the magnitudes of their negative ones. */
class Signs {
  positive = 0;
  negative = 0;
  /** Cauchy–Schwarz, for each ball that the weights meet: Σ q² in it, and the sum of the bounds. */
  private readonly squares = new Map<number, number>();
  private inBalls = 0;

  constructor(private readonly balls?: Balls) {}

  private addSquares(codes: Int32Array, from: number, to: number, { squares, tiles }: Balls): void {
    for (let at = from; at < to;) {
      const ball = tiles[at % tiles.length];
      const before = this.squares.get(ball) ?? 0;
      let sum = before;
      for (; at < to && tiles[at % tiles.length] === ball; at++) sum += codes[at] ** 2;
      this.squares.set(ball, sum);
      if (!Number.isSafeInteger(sum * squares)) this.inBalls = Infinity;
      // Rounding can only take a root up to the next integer, which is on the safe side.
      else this.inBalls += Math.floor(Math.sqrt(sum * squares)) - Math.floor(Math.sqrt(before * squares));
    }
  }

  add(codes: Int32Array, from: number, to: number): this {
    if (this.balls) this.addSquares(codes, from, to, this.balls);
    for (let at = from; at < to; at++) {
      this.positive += Math.max(codes[at], 0);
      this.negative += Math.max(-codes[at], 0);
    }
    return this;
  }

  /** Each of `inputs` holds zero, so no partial sum, in any order, goes beyond these extremes of the whole. */
  extremes(inputs: CodeRange[], start: number): CodeRange {
    const { positive, negative } = this;
    const limit = this.balls ? this.inBalls : Infinity;
    return {
      low: start + Math.max(-limit, Math.min(...inputs.map(({ low, high }) => low * positive - high * negative))),
      high: start + Math.min(limit, Math.max(...inputs.map(({ low, high }) => high * positive - low * negative))),
    };
  }
}

/** The corner of the inputs that takes a tile furthest. */
function worstCorner(
  weights: number[],
  inputs: CodeRange[],
  start: number,
  target: AuditTarget,
): Pick<Witness, 'inputs' | 'sum'> {
  const corners = inputs.flatMap(({ low, high }) =>
    [1, -1].map((sign) => {
      const corner = weights.map((weight) => (sign * weight > 0 ? high : low));
      return { inputs: corner, sum: corner.reduce((sum, x, i) => sum + x * weights[i], start) };
    }),
  );
  return corners.reduce((a, b) => (reach(b.sum, target.register) > reach(a.sum, target.register) ? b : a));
}

/** In each ball, the multiple of the weights that the scale lets through. Integers seldom reach the bound itself. */
function worstInBalls(
  weights: number[],
  first: number,
  top: number,
  { aim, squares, tiles }: Balls,
): Pick<Witness, 'inputs' | 'sum'> {
  const inputs = weights.map(() => 0);
  for (const members of groupBy([...weights.keys()], (i) => tiles[first + i])) {
    const norm = Math.sqrt(members.reduce((sum, i) => sum + weights[i] ** 2, 0)) || 1;
    const exact = members.map((i) => Math.max(-top, Math.min(top, (aim * weights[i]) / norm)));
    const round = exact.reduce((sum, x) => sum + Math.round(x) ** 2, 0) <= squares ? Math.round : Math.trunc;
    members.forEach((i, m) => (inputs[i] = round(exact[m]) + 0));
  }
  return { inputs, sum: inputs.reduce((sum, x, i) => sum + x * weights[i], 0) };
}

export function overflows(sum: number, { accumulator, register }: AuditTarget): boolean {
  return accumulator !== null && reach(sum, register) >= 2 ** (accumulator - 1);
}

/** A product of two activations, of whose sums only a bound on the magnitude is known. */
export function boundedProduct(name: string, max: number, target: AuditTarget): AuditedLayer {
  const bits = bitsFor({ low: -max, high: max }, target.register);
  const widths = { accumulatorBits: bits, outerBits: bits, sumBits: bits, totalBits: bits };
  return {
    name,
    inputs: 0,
    outputs: 0,
    min: -max,
    max,
    ...widths,
    accumulators: 1,
    overflowing: Number(overflows(max, target)),
    bound: 'attention',
  };
}

/** The extremes of every (channel, tile) sum, and the input that takes one furthest. */
export function auditSums(
  name: string,
  { weights, input, balls, bias, assumedBits }: Operands,
  target: AuditTarget,
): [AuditedLayer, Witness] {
  const { K, codes, scales, zeroPoints, block = K } = weights;
  const { register } = target;
  const startsAtBias = target.accumulatorStart === 'bias';
  if (startsAtBias && typeof bias === 'string') throw new NotCovered(bias);
  const centred = lessZeroPoint(input);
  const factors =
    target.zeroPoints === 'both' ? centred : [{ low: Math.min(0, input.low), high: Math.max(0, input.high) }];
  const multiplied =
    target.zeroPoints === 'none' && zeroPoints ? codes.map((code, at) => code + zeroPoints[at]) : codes;
  const [inTile, overTiles, total] = [0, 1, 2].map(() => ({ low: 0, high: 0 }));
  let [accumulators, overflowing] = [0, 0];
  let worst = { size: -1, from: 0, to: 0, start: 0 };

  for (let first = 0; first < codes.length; first += K) {
    let offset = typeof bias === 'string' ? 0 : bias[first / K];
    let [run, exact] = [new Signs(balls), new Signs(balls)];
    for (let from = first, to; from < first + K; from = to) {
      to = Math.min(from + (target.tile ?? K), from + block - ((from - first) % block), first + K);
      for (let at = from; at < to; at++) {
        if (scales[at] !== scales[from]) throw new NotCovered('its weight scale changes inside a tile');
      }
      // Tiles of another scale are added in float, so the integer sum over tiles starts again.
      if (from > first && scales[from] !== scales[from - 1])
        [run, exact, offset] = [new Signs(balls), new Signs(balls), 0];
      const start = startsAtBias && from === first ? offset : 0;
      const tile = new Signs(balls).add(multiplied, from, to).extremes(factors, start);
      widen(inTile, tile);
      widen(overTiles, run.add(multiplied, from, to).extremes(factors, startsAtBias ? offset : 0));
      widen(total, exact.add(codes, from, to).extremes(centred, offset));
      const size = Math.max(reach(tile.low, register), reach(tile.high, register));
      if (size > worst.size) worst = { size, from, to, start };
      accumulators++;
      if (overflows(size, target)) overflowing++;
    }
  }

  widen(overTiles, inTile);
  widen(total, overTiles);
  const outputs = codes.length / K;
  const [accumulatorBits, sumBits, totalBits] = [inTile, overTiles, total].map((range) => bitsFor(range, register));
  const layer = {
    ...{ name, inputs: K, outputs, min: inTile.low, max: inTile.high, accumulators, overflowing, accumulatorBits },
    ...{ outerBits: accumulatorBits + Math.ceil(Math.log2(accumulators / outputs)), sumBits, totalBits },
    ...(weights.block && { block }),
    ...(assumedBits && { assumedBits }),
    ...(balls && { bound: 'norm' as const }),
  };
  const { from, to, start } = worst;
  const worstWeights = [...multiplied.subarray(from, to)];
  const place = { layer: name, channel: Math.floor(from / K), firstInput: from % K };
  const furthest = balls
    ? worstInBalls(worstWeights, from % K, input.high, balls)
    : worstCorner(worstWeights, factors, start, target);
  return [layer, { ...place, start, weights: worstWeights, ...furthest }];
}
