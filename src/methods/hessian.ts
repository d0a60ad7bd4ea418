// The Hessian of a centred problem is H − u·uᵀ. It is applied in that form, which saves a K × K matrix.
import { transposed, type Matrix } from '../compute/matrix';
import { arranged } from '../compute/ops/elementwise';
import { gemm } from '../compute/ops/gemm';
import { withScope, type Scope } from '../compute/scope';
import type { InputStatistics } from './types';

/** Some rows and columns of the Hessian, or all of them. */
export function hessianBlock(scope: Scope, { H, u }: InputStatistics, rows?: Int32Array, cols?: Int32Array): Matrix {
  const block = arranged(scope, H, { rows, cols });
  if (u) {
    const [left, right] = [rows, cols].map((picks) => arranged(scope, u, { cols: picks }));
    gemm(transposed(left), right, block, { alpha: -1, beta: 1 });
  }
  return block;
}

/** y = Hessian·x + beta·y. */
export function multiplyByHessian({ H, u }: InputStatistics, x: Matrix, y: Matrix, beta: number): void {
  gemm(H, x, y, { beta });
  if (!u) return;
  withScope(x.backend, (scope) => {
    const along = scope.zeros(1, x.cols);
    gemm(u, x, along);
    gemm(transposed(u), along, y, { alpha: -1, beta: 1 });
  });
}
