import type { Range } from '../../numerics/accumulator';
import { columnRange, rowRange, type Matrix } from '../matrix';
import { withScope } from '../scope';
import { inBlocks } from './blocks';
import { gemm } from './gemm';

/** How each of the N columns turns a value into a code. Rows are in the order in which they are visited. */
export interface Step {
  /** [N]: codes lie within ±limit. */
  limits: Float32Array;
  /** [groups, N], and the group of each row. */
  scales: Float32Array;
  groups: Int32Array;
  /** [tiles, N], in code units: taken off |v| before rounding. And the tile of each row. */
  shrink: Float32Array;
  tiles: Int32Array;
  towardZero: boolean;
  budget: {
    /** The activation codes. */
    input: Range;
    /** [2·tiles, N]: how far each tile's sum may still rise (row 2t) and fall (row 2t + 1). */
    slack: Int32Array;
  } | null;
}

/**
 * v_i = B_i + Σ_{j<i} F_ij·(R_j − ŵ_j), ŵ_i = quantize(constrain(v_i)), for all columns at once.
 *
 * @param feedback F [K, K], of which only the strictly lower triangle is read; null for none.
 * @param values B [K, N] on entry, the codes on return.
 * @param errors R [K, N] on entry, R − ŵ on return.
 */
export function recurrence(feedback: Matrix | null, values: Matrix, errors: Matrix, step: Step): void {
  const { backend, rows: K, cols: n } = values;
  withScope(backend, (scope) => {
    // One table holds the limits, the scales and the thresholds, since a shader may bind only eight buffers.
    const table = new Float32Array(n + step.scales.length + step.shrink.length);
    table.set(step.limits);
    table.set(step.scales, n);
    table.set(step.shrink, n + step.scales.length);
    const rows = new Int32Array(2 * K);
    for (let i = 0; i < K; i++) {
      rows[2 * i] = 1 + step.groups[i];
      rows[2 * i + 1] = step.tiles[i];
    }
    const { budget } = step;
    const buffers = [
      feedback ?? scope.zeros(1, 1),
      values,
      errors,
      scope.upload(rows),
      scope.upload(table, table.length / n),
      budget ? scope.upload(budget.slack, budget.slack.length / n) : scope.zeros(1, 1),
    ].map((matrix) => matrix.storage);

    const walk = (from: number, to: number): void =>
      backend.launch({
        kernel: 'walk',
        buffers,
        ints: {
          first: from,
          last: to,
          n,
          stride: values.rowStride,
          feedbackRow: feedback?.rowStride ?? 0,
          shrinkRow: 1 + step.scales.length / n,
          towardZero: step.towardZero,
          high: budget?.input.max ?? 0,
          low: -(budget?.input.min ?? 0),
        },
        extent: [n, 1],
        work: (to - from) * n * 32,
      });
    if (!feedback) return walk(0, K);
    inBlocks(0, K, walk, (from, middle, to) => {
      const coupling = columnRange(rowRange(feedback, middle, to), from, middle);
      gemm(coupling, rowRange(errors, from, middle), rowRange(values, middle, to), { beta: 1 });
    });
  });
}
