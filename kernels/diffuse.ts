import { codeOf, levelOf, scaleFor } from './grid';
import { at, float } from './memory';

function blockScale(values: usize, keep: usize, grid: usize, start: i32, end: i32, stride: i32): f32 {
  let size: f32 = 0;
  for (let i = start; i < end; i += stride) size = max(size, abs(float(values, i) * float(keep, i)));
  return scaleFor(grid, size);
}

/** A launch on the CPU may be of any length, so this takes every turn and leaves out the last two integers. */
// prettier-ignore
export function diffuse(
  h: usize, weights: usize, keep: usize, grid: usize, inflow: usize, values: usize, errors: usize, scales: usize,
  first: i32, last: i32, scaleRow: i32, n: i32, stride: i32, hRow: i32,
): void {
  for (let j = 0; j < n; j++) {
    const start = first * stride + j;
    const end = last * stride;
    let scale: f32 = 0;
    // The turn before the first row only casts the block as it stands.
    for (let l = first - 1; l < last; l++) {
      const here = l * stride + j;
      if (l >= first) {
        const power = float(h, l * hRow + l);
        if (power <= 1e-30) continue;
        let sum = float(inflow, here);
        for (let k = first; k < last; k++) if (k != l) sum += float(h, l * hRow + k) * float(errors, k * stride + j);
        store<f32>(at(values, here), float(weights, here) + sum / (<f32>(last - first) * power));
      }
      const moved = blockScale(values, keep, grid, start, end, stride);
      for (let i = moved == scale ? here : start; i < (moved == scale ? here + 1 : end); i += stride) {
        const code = codeOf(grid, (float(values, i) * float(keep, i)) / moved);
        store<f32>(at(errors, i), float(weights, i) - levelOf(grid, code) * moved);
      }
      scale = moved;
    }
    for (let i = start; i < end; i += stride) {
      store<f32>(at(inflow, i), <f32>codeOf(grid, (float(values, i) * float(keep, i)) / scale));
    }
    store<f32>(at(scales, scaleRow * stride + j), scale);
  }
}
