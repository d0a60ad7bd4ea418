/** Dot products of integer codes as narrow hardware adds them: in order, a tile at a time. */
import { dotProductRange, registerRange, type Range } from './accumulator';
import { overflowRule, type Hardware } from './register';

/** Weight codes cut into tiles of T inputs, the last of which may be short. */
export interface TiledCodes {
  K: number;
  T: number;
  tiles: number;
  /** [C, K]. */
  codes: Int8Array;
  /** [C, tiles]: the sum of the positive codes, of the negative ones' magnitudes, and the ℓ2 norm of all. */
  positive: Float64Array;
  negative: Float64Array;
  norm: Float64Array;
}

/** `codes` is [C, K]. */
export function tileCodes(codes: Int8Array, K: number, tile: number | null): TiledCodes {
  const T = Math.min(tile ?? K, K);
  const tiles = Math.ceil(K / T);
  const [positive, negative, squares] = [0, 1, 2].map(() => new Float64Array((codes.length / K) * tiles));
  codes.forEach((code, at) => {
    const slot = Math.floor(at / K) * tiles + Math.floor((at % K) / T);
    (code > 0 ? positive : negative)[slot] += Math.abs(code);
    squares[slot] += code * code;
  });
  return { K, T, tiles, codes, positive, negative, norm: squares.map(Math.sqrt) };
}

/** For sums that are known to fit 32 bits. */
function plainDot(x: Int16Array, from: number, to: number, w: Int8Array, at: number): number {
  let sum = 0;
  let i = from;
  for (; i + 3 < to; i += 4, at += 4) {
    sum = (sum + x[i] * w[at] + x[i + 1] * w[at + 1] + x[i + 2] * w[at + 2] + x[i + 3] * w[at + 3]) | 0;
  }
  for (; i < to; i++, at++) sum = (sum + x[i] * w[at]) | 0;
  return sum;
}

/** The range of some codes, widened to hold zero so that it also bounds partial sums, and their ℓ2 norm. */
function extent(x: Int16Array, from: number, to: number): Range & { norm: number } {
  let [min, max, squares] = [0, 0, 0];
  for (let i = from; i < to; i++) {
    if (x[i] < min) min = x[i];
    if (x[i] > max) max = x[i];
    squares += x[i] * x[i];
  }
  return { min, max, norm: Math.sqrt(squares) };
}

/** Runs tiles through one kind of register, and counts them. */
export class TileAdder {
  /** How many tile sums there were, and how many of them left the register's range at some addition. */
  sums = 0;
  overflowed = 0;
  private readonly limits: Range;
  private readonly keep: (sum: number) => number;

  constructor(hardware: Hardware) {
    this.limits = registerRange(hardware.bits, hardware.register);
    this.keep = overflowRule(hardware);
  }

  /** What each tile's register holds at the end, as [rows, C, tiles], for activation codes `x` [rows, K]. The first tiles start from `starts`. */
  run(x: Int16Array, { K, T, tiles, codes, positive, negative, norm }: TiledCodes, starts?: number[]): Int32Array {
    const [rows, C] = [x.length / K, codes.length / K];
    const { min, max } = this.limits;
    const result = new Int32Array(rows * C * tiles);
    for (let row = 0; row < rows; row++) {
      for (let tile = 0; tile < tiles; tile++) {
        const from = row * K + tile * T;
        const to = Math.min(from + T, (row + 1) * K);
        const input = extent(x, from, to);
        for (let c = 0, slot = tile; c < C; c++, slot += tiles) {
          // Either bound holds for every partial sum, so a tile within one needs no check at each addition.
          const reach = dotProductRange(positive[slot], negative[slot], input);
          const start = tile === 0 && starts ? starts[c] : 0;
          const safe =
            (start + reach.max <= max && start + reach.min >= min) || Math.abs(start) + input.norm * norm[slot] < max;
          const at = c * K + tile * T;
          result[row * C * tiles + slot] = safe
            ? start + plainDot(x, from, to, codes, at)
            : this.checkedDot(x, from, to, codes, at, start);
        }
      }
    }
    this.sums += result.length;
    return result;
  }

  private checkedDot(x: Int16Array, from: number, to: number, w: Int8Array, at: number, start: number): number {
    const { min, max } = this.limits;
    let overflowed = Number(start > max || start < min);
    let sum = overflowed ? this.keep(start) : start;
    for (let i = from; i < to; i++, at++) {
      sum += Math.imul(x[i], w[at]);
      if (sum > max || sum < min) {
        sum = this.keep(sum);
        overflowed = 1;
      }
    }
    this.overflowed += overflowed;
    return sum;
  }
}
