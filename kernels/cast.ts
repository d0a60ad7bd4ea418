import { codeOf, levelOf, scaleFor } from './grid';
import { at, float } from './memory';

export function cast(x: usize, grid: usize, count: i32, length: i32, inner: i32, block: i32, fixedScale: f32): void {
  const blocks = (length + block - 1) / block;
  for (let index = 0; index < count; index++) {
    const first = ((index / inner) % blocks) * block;
    const start = ((index / inner / blocks) * length + first) * inner + (index % inner);
    const end = start + min(block, length - first) * inner;
    let scale = fixedScale;
    if (scale == 0) {
      let size: f32 = 0;
      for (let i = start; i < end; i += inner) size = max(size, abs(float(x, i)));
      scale = scaleFor(grid, size);
    }
    for (let i = start; i < end; i += inner)
      store<f32>(at(x, i), levelOf(grid, codeOf(grid, float(x, i) / scale)) * scale);
  }
}

export function hadamard(x: usize, count: i32, _length: i32, inner: i32, block: i32, norm: f32): void {
  const size = count * block;
  for (let gap = inner; gap < block * inner; gap *= 2) {
    for (let start = 0; start < size; start += 2 * gap) {
      for (let i = start; i < start + gap; i++) {
        const low = float(x, i);
        const high = float(x, i + gap);
        store<f32>(at(x, i), low + high);
        store<f32>(at(x, i + gap), low - high);
      }
    }
  }
  for (let i = 0; i < size; i++) store<f32>(at(x, i), float(x, i) * norm);
}
