import { stridesOf, type Picture } from './geometry';

interface Taps {
  first: number;
  weights: number[];
}

/** A triangle filter for each of `to` pixels about the centre of `from`, widened when shrinking so as not to alias. */
function tapsOf(from: number, to: number, step: number): Taps[] {
  const radius = Math.max(1, step);
  // A whole offset, so that a crop alone does not blur.
  const offset = Math.floor((from - to * step) / 2 + 1e-9);
  return Array.from({ length: to }, (_, i) => {
    const centre = offset + (i + 0.5) * step - 0.5;
    const first = Math.max(0, Math.floor(centre - radius) + 1);
    const last = Math.min(from - 1, Math.ceil(centre + radius) - 1);
    const weights = Array.from({ length: last - first + 1 }, (_, k) => 1 - Math.abs(first + k - centre) / radius);
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    return { first, weights: weights.map((weight) => weight / total) };
  });
}

/** Scales a picture until it just covers `height` × `width`, and keeps the centre. */
export function resize(picture: Picture, height: number, width: number): Picture {
  if (picture.height === height && picture.width === width) return picture;
  const { channels, data } = picture;
  const stride = stridesOf(picture);
  const step = Math.min(picture.height / height, picture.width / width);
  const [rows, columns] = [tapsOf(picture.height, height, step), tapsOf(picture.width, width, step)];
  const result = new Float32Array(channels * height * width);
  const line = new Float64Array(picture.width);
  let at = 0;
  for (let c = 0; c < channels; c++) {
    for (const row of rows) {
      line.fill(0);
      for (const [k, weight] of row.weights.entries()) {
        const start = c * stride.c + (row.first + k) * stride.y;
        for (let x = 0; x < line.length; x++) line[x] += weight * data[start + x * stride.x];
      }
      for (const { first, weights } of columns) {
        let sum = 0;
        for (let k = 0; k < weights.length; k++) sum += weights[k] * line[first + k];
        result[at++] = sum;
      }
    }
  }
  return { height, width, channels, layout: 'nchw', data: result };
}
