import { joinColumns } from '../../base/columns';
import type { Range } from '../../numerics/accumulator';
import type { Grid } from '../../numerics/grid';
import { columnRange, rowRange, type Matrix } from '../matrix';
import type { Scope } from '../scope';
import { BLOCK, inBlocks, inLaunches } from './blocks';
import { gemm } from './gemm';
import { gridTable, ROUNDING_STEPS } from './grid';

/** As the shader numbers them. */
const ROUNDINGS = ['nearest', 'toward-zero', 'grid', 'none'];
/** For one row: its rounding, its budget, and the feedback of its block. */
const ROW_STEPS = 2 * ROUNDING_STEPS + BLOCK;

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
  /**
   * To integers, with ties to even or towards zero; to a grid's levels; or not at all, so that the codes are floats.
   */
  rounding: 'nearest' | 'toward-zero' | Grid | 'none';
  /** [K, N]: 1 for a weight that may stay, 0 for one that must be zero. */
  keep?: Matrix;
  /** Fills `keep` as the pass goes, with the `kept` weights of each `span` rows that matter most by `importance`. */
  choice?: { span: number; kept: (count: number) => number };
  budget: {
    /** The activation codes. */
    input: Range;
    /** A code then takes its square from its tile's first slack, and nothing from the second. */
    bySquares?: boolean;
    /** [2·tiles, N]: how far each tile's sum may still rise (row 2t) and fall (row 2t + 1). */
    slack: Int32Array;
    /**
     * The same shape: the slack that R itself would use up. Where what is left of it exceeds what is left of the slack,
     * the excess is shrunk out of the tile's remaining rows in equal shares. Without it the last rows pay for all.
     */
    demand?: Float32Array;
  } | null;
  /** [K]: the weight of each row in the loss. */
  importance?: Float32Array;
}

/**
 * v_i = B_i + Σ_{j<i} F_ij·(R_j − ŵ_j), ŵ_i = quantize(constrain(v_i)), for all columns at once.
 *
 * @param feedback F [K, K], of which only the strictly lower triangle is read; null for none.
 * @param values B [K, N] on entry, the codes on return.
 * @param errors R [K, N] on entry, R − ŵ on return.
 * @returns Σ importance_i · (v_i − ŵ_i)², [1, N], in `scope`.
 */
export function recurrence(scope: Scope, feedback: Matrix | null, values: Matrix, errors: Matrix, step: Step): Matrix {
  const { backend, rows: K, cols: n } = values;
  const { budget, keep, choice } = step;
  const grid = typeof step.rounding === 'string' ? null : step.rounding;
  // A shader may bind only eight buffers, so everything that belongs to a column shares one table.
  const sections = [step.limits, new Float32Array(n), step.scales, step.shrink, budget?.demand ?? new Float32Array()];
  const table = joinColumns(sections, 1);
  const shrinkRow = 2 + step.scales.length / n;
  const onDevice = scope.upload(table, table.length / n);
  const buffers = [
    feedback ?? scope.zeros(1, 1),
    values,
    errors,
    scope.upload(describeRows(step)),
    onDevice,
    budget ? scope.upload(budget.slack, budget.slack.length / n) : scope.zeros(1, 1),
    keep ?? scope.zeros(1, 1),
  ].map((matrix) => matrix.storage);
  buffers.push(gridTable(scope, grid));

  const solveBlock = (from: number, to: number): void =>
    backend.launch({
      kernel: 'error_feedback',
      buffers,
      ints: {
        first: from,
        last: to,
        n,
        stride: values.rowStride,
        feedbackRow: feedback?.rowStride ?? 0,
        shrinkRow,
        demandRow: budget?.demand ? shrinkRow + step.shrink.length / n : 0,
        rounding: ROUNDINGS.indexOf(grid ? 'grid' : (step.rounding as string)),
        masked: keep !== undefined,
        high: budget?.input.max ?? 0,
        low: -(budget?.input.min ?? 0),
        bySquares: budget?.bySquares ?? false,
      },
      extent: [n, 1],
      steps: (to - from) * ROW_STEPS,
      work: (to - from) * n * 32,
    });
  if (!feedback) {
    inLaunches(backend, 0, K, ROW_STEPS, solveBlock);
  } else if (choice && keep && step.importance) {
    const update = passOn(feedback, errors, values);
    const matrices = [feedback, values, errors, scope.upload(step.importance), scope.zeros(choice.span, n), keep];
    const chooseAndSolve = (first: number, last: number): void => {
      backend.launch({
        kernel: 'choose_mask',
        buffers: matrices.map(({ storage }) => storage),
        ints: {
          first,
          last,
          kept: choice.kept(last - first),
          n,
          stride: values.rowStride,
          feedbackRow: feedback.rowStride,
        },
        extent: [n, 1],
        steps: 2 * choice.span * (choice.span + 1),
      });
      inBlocks(first, last, solveBlock, update);
    };
    inBlocks(0, K, chooseAndSolve, update, choice.span);
  } else {
    inBlocks(0, K, solveBlock, passOn(feedback, errors, values));
  }
  return rowRange(onDevice, 1, 2);
}

/** The update for `inBlocks`: adds what the errors of finished rows feed into the values of later ones. */
export function passOn(
  feedback: Matrix,
  errors: Matrix,
  values: Matrix,
): (from: number, middle: number, to: number) => void {
  return (from, middle, to) => {
    const coupling = columnRange(rowRange(feedback, middle, to), from, middle);
    gemm(coupling, rowRange(errors, from, middle), rowRange(values, middle, to), { beta: 1 });
  };
}

/** The shader's `Row` for each row. */
function describeRows({ groups, tiles, importance }: Step): Int32Array {
  const rows = new Int32Array(4 * tiles.length);
  const floats = new Float32Array(rows.buffer);
  const remaining = new Int32Array(tiles.length);
  for (let i = tiles.length - 1; i >= 0; i--) {
    rows[4 * i] = 2 + groups[i];
    rows[4 * i + 1] = tiles[i];
    floats[4 * i + 2] = ++remaining[tiles[i]];
    floats[4 * i + 3] = importance?.[i] ?? 0;
  }
  return rows;
}
