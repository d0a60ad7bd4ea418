import { repeatedRow, rowRange, transposed, type Matrix } from '../compute/matrix';
import { arrange, arranged, columnDots } from '../compute/ops/elementwise';
import { gemm, gram } from '../compute/ops/gemm';
import { addQuadraticForms } from '../compute/ops/triangular';
import { download, Scope, withScope } from '../compute/scope';
import type { InputStatistics, Problem } from './types';

interface Channels {
  weights: Float32Array;
  W: Matrix;
  cross: Matrix;
  /** Rows: the sum of Z, ‖Z‖², and ‖XW‖² − ‖Z‖². */
  totals: Matrix;
}

function addColumnSums(scope: Scope, m: Matrix, sums: Matrix): void {
  columnDots(m, repeatedRow(scope.upload(new Float32Array(m.cols).fill(1)), m.rows), sums);
}

function addMoments(rows: Float32Array, sums: Float64Array, squares: Float64Array): void {
  const K = sums.length;
  let start = 0;
  // Four rows at a time, still in order, so that the totals are loaded and stored a quarter as often.
  for (; start + 4 * K <= rows.length; start += 4 * K) {
    for (let k = 0, at = start; k < K; k++, at++) {
      const a = rows[at];
      const b = rows[at + K];
      const c = rows[at + 2 * K];
      const d = rows[at + 3 * K];
      sums[k] = sums[k] + a + b + c + d;
      squares[k] = squares[k] + a * a + b * b + c * c + d * d;
    }
  }
  for (let at = start; at < rows.length; at++) {
    sums[at % K] += rows[at];
    squares[at % K] += rows[at] * rows[at];
  }
}

/** Sums, batch by batch, what the solvers need to know of one input. Memory does not grow with the samples. */
export class StatisticsGatherer {
  private count = 0;
  private drifted = false;
  private readonly scratch: Scope;
  private readonly channels: Channels[];
  private readonly upperH: Matrix;
  /** Summed in float64: quantized inputs often tie, and float32 would break the ties differently on each device. */
  private readonly diagonal: Float64Array;
  private readonly sum: Float64Array;
  /** Σ (X − X̃). */
  private readonly noiseSum: Matrix;
  private readonly shift: Matrix | null;
  /** (X − X̃)ᵀ(X − X̃). With it the drift costs 3·D·K² operations; without it, 4·D·K·C. */
  private readonly upperNoise: Matrix | null;

  /** `weights` are [K, C] matrices that read the input. Results live in `scope`. Call `dispose` when done. */
  constructor(
    private readonly scope: Scope,
    private readonly K: number,
    weights: Float32Array[],
    needShift: boolean,
  ) {
    const C = weights.reduce((sum, { length }) => sum + length / K, 0);
    const wide = 4 * C > (needShift ? K : 3 * K);
    this.channels = weights.map((data) => {
      const W = scope.upload(data, K);
      return { weights: data, W, cross: scope.zeros(K, W.cols), totals: scope.zeros(3, W.cols) };
    });
    this.shift = needShift || wide ? scope.zeros(K, K) : null;
    this.diagonal = new Float64Array(K);
    this.sum = new Float64Array(K);
    this.noiseSum = scope.zeros(1, K);
    this.scratch = new Scope(scope.backend);
    this.upperH = this.scratch.zeros(K, K);
    this.upperNoise = wide ? this.scratch.zeros(K, K) : null;
  }

  /** Adds rows of X and the same rows of X̃. Passing one array twice says that there is no drift. */
  add(float: Float32Array, quantized: Float32Array): void {
    const rows = float.length / this.K;
    if (rows === 0) return;
    this.count += rows;
    addMoments(quantized, this.sum, this.diagonal);
    withScope(this.scope.backend, (scope) => {
      const Xq = scope.upload(quantized, rows);
      gram(Xq, this.upperH);
      if (float === quantized) return;

      this.drifted = true;
      const noise = scope.upload(float, rows);
      arrange(Xq, noise, { alpha: -1, beta: 1 });
      addColumnSums(scope, noise, this.noiseSum);
      if (this.shift) gemm(transposed(Xq), noise, this.shift, { beta: 1 });
      if (this.upperNoise) return gram(noise, this.upperNoise);
      for (const { W, cross, totals } of this.channels) {
        const Z = scope.zeros(rows, W.cols);
        gemm(noise, W, Z);
        columnDots(Z, Z, rowRange(totals, 1, 2));
        if (!this.shift) gemm(transposed(Xq), Z, cross, { beta: 1 });
      }
    });
  }

  /** One problem for each of the weight matrices. */
  async finish(): Promise<Problem[]> {
    const { scope, K, count, diagonal, shift, drifted } = this;
    const H = arranged(scope, this.upperH, { symmetric: true });
    const noiseGram = drifted && this.upperNoise && arranged(this.scratch, this.upperNoise, { symmetric: true });
    for (const { W, cross, totals } of this.channels) {
      if (shift && drifted) gemm(shift, W, cross);
      gemm(this.noiseSum, W, rowRange(totals, 0, 1));
      addQuadraticForms(H, W, cross, rowRange(totals, 2, 3));
      if (noiseGram) addQuadraticForms(noiseGram, W, null, rowRange(totals, 1, 2));
    }
    const mean = Float32Array.from(this.sum, (sum) => sum / Math.max(1, count));
    const totals = await Promise.all(this.channels.map((channels) => download(channels.totals)));
    const input: InputStatistics = { scope, K, count, H, diagonal, mean, shift };
    return this.channels.map(({ weights, W, cross }, index) => {
      const [driftSum, driftEnergy, rest] = [0, 1, 2].map((row) =>
        totals[index].slice(row * W.cols, (row + 1) * W.cols),
      );
      const driftMean = driftSum.map((sum) => sum / Math.max(1, count));
      const energy = rest.map((value, c) => value + driftEnergy[c]);
      return { input, C: W.cols, weights, W, cross, driftMean, driftEnergy, energy };
    });
  }

  dispose(): void {
    this.scratch.release();
  }
}
