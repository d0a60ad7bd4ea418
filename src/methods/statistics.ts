import { requireFinite } from '../compute/host/finite';
import { addMoments } from '../compute/host/scans';
import { repeatedRow, rowRange, transposed, type Matrix } from '../compute/matrix';
import { arrange, columnDots } from '../compute/ops/elementwise';
import { gemm, gram } from '../compute/ops/gemm';
import { addQuadraticForms, symmetrize } from '../compute/ops/triangular';
import { download, Scope, withScope } from '../compute/scope';
import type { InputStatistics, Problem } from './types';

interface Channels {
  weights: Float32Array;
  W: Matrix;
  cross: Matrix;
  /** Rows: the sum of Z, ‖Z‖², and ‖XW‖² − ‖Z‖². */
  totals: Matrix;
}

/** Whether K × K matrices give the propagated error in fewer operations than the weights do, and fit in memory. */
export function isWide(K: number, C: number, needShift: boolean): boolean {
  return K <= 8192 && 4 * C > (needShift ? K : 3 * K);
}

/** Sums, batch by batch, what the solvers need to know of one input. Memory does not grow with the samples. */
export class StatisticsGatherer {
  private count = 0;
  private hasPropagatedError = false;
  private readonly scratch: Scope;
  private readonly channels: Channels[];
  /** Until `finish`, only the upper triangles of this and of `noiseGram` are valid. */
  private readonly H: Matrix;
  /** Summed in float64: quantized inputs often tie, and float32 would break the ties differently on each device. */
  private readonly diagonal: Float64Array;
  private readonly sum: Float64Array;
  /** Σ (X − X̃). */
  private readonly noiseSum: Matrix;
  private readonly ones: Matrix;
  private readonly shift: Matrix | null;
  /** (X − X̃)ᵀ(X − X̃). With it the propagated error costs 3·D·K² operations; without it, 4·D·K·C. */
  private readonly noiseGram: Matrix | null;

  /** `weights` are [K, C] matrices that read the input. Results live in `scope`. Call `dispose` when done. */
  constructor(
    private readonly scope: Scope,
    private readonly K: number,
    weights: Float32Array[],
    private readonly needShift: boolean,
  ) {
    const C = weights.reduce((sum, { length }) => sum + length / K, 0);
    const wide = isWide(K, C, needShift);
    this.channels = weights.map((data) => {
      const W = scope.upload(data, K);
      return { weights: data, W, cross: scope.zeros(K, W.cols), totals: scope.zeros(3, W.cols) };
    });
    this.diagonal = new Float64Array(K);
    this.sum = new Float64Array(K);
    this.noiseSum = scope.zeros(1, K);
    this.scratch = new Scope(scope.backend);
    this.ones = this.scratch.upload(new Float32Array(K).fill(1));
    this.H = scope.zeros(K, K);
    this.shift = needShift || wide ? (needShift ? scope : this.scratch).zeros(K, K) : null;
    this.noiseGram = wide ? this.scratch.zeros(K, K) : null;
  }

  /** Adds rows of X and the same rows of X̃. Passing one array twice says that there is no propagated error. */
  add(float: Float32Array, quantized: Float32Array): void {
    const rows = float.length / this.K;
    if (rows === 0) return;
    requireFinite(this.scope.backend, float, quantized);
    this.count += rows;
    addMoments(quantized, this.sum, this.diagonal);
    withScope(this.scope.backend, (scope) => {
      const Xq = scope.upload(quantized, rows);
      // Uploads come before any product, behind which they would have to wait as copies.
      const noise = float === quantized ? null : scope.upload(float, rows);
      gram(Xq, this.H);
      if (!noise) return;

      this.hasPropagatedError = true;
      arrange(Xq, noise, { alpha: -1, beta: 1 });
      columnDots(noise, repeatedRow(this.ones, rows), this.noiseSum);
      if (this.shift) gemm(transposed(Xq), noise, this.shift, { beta: 1 });
      if (this.noiseGram) return gram(noise, this.noiseGram);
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
    const { scope, K, count, H, diagonal, shift, hasPropagatedError } = this;
    const noiseGram = hasPropagatedError && this.noiseGram;
    symmetrize(H);
    if (noiseGram) symmetrize(noiseGram);
    for (const { W, cross, totals } of this.channels) {
      if (shift && hasPropagatedError) gemm(shift, W, cross);
      gemm(this.noiseSum, W, rowRange(totals, 0, 1));
      addQuadraticForms(H, W, cross, rowRange(totals, 2, 3));
      if (noiseGram) addQuadraticForms(noiseGram, W, null, rowRange(totals, 1, 2));
    }
    const mean = Float32Array.from(this.sum, (sum) => sum / Math.max(1, count));
    const totals = await Promise.all(this.channels.map((channels) => download(channels.totals)));
    const input: InputStatistics = {
      scope,
      K,
      count,
      H,
      u: null,
      diagonal,
      mean,
      shift: this.needShift ? shift : null,
    };
    return this.channels.map(({ weights, W, cross }, index) => {
      const [propagatedSum, propagatedEnergy, rest] = [0, 1, 2].map((row) =>
        totals[index].slice(row * W.cols, (row + 1) * W.cols),
      );
      const propagatedMean = propagatedSum.map((sum) => sum / Math.max(1, count));
      const energy = rest.map((value, c) => value + propagatedEnergy[c]);
      return { scope, input, C: W.cols, weights, W, cross, propagatedMean, propagatedEnergy, energy };
    });
  }

  dispose(): void {
    this.scratch.release();
  }
}
