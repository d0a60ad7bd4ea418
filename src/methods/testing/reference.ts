// The papers' algorithms as they state them, in float64, sharing nothing with the blocked recurrence.
import { build, dot, invert, multiply, subtract, sum, transpose, type Rows } from '../../compute/testing/float64';
import type { Setting } from '../types';
import type { TestLayer } from './layers';

export function roundHalfEven(x: number) {
  const rounded = Math.round(x);
  return Math.abs(x % 1) === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}

function threshold(magnitudes: number[], radius: number) {
  let total = 0;
  return Math.max(0, ...magnitudes.toSorted((a, b) => b - a).map((u, i) => ((total += u) - radius) / (i + 1)));
}

/** One channel's quantizer: it remembers the codes that it has given out. */
function channelQuantizer(w: number[], { format, input, accumulator, tile, constraint, register, rounding }: Setting) {
  const limit = 2 ** (Number(format.slice(3)) - 1) - 1;
  const scale = Math.max(...w.map(Math.abs)) / limit;
  const codes = w.map(() => 0);
  const T = tile ?? w.length;
  const tileOf = (values: number[], i: number) => values.slice(i - (i % T), i - (i % T) + T);
  const fits = (i: number) => {
    if (accumulator === null || !input) return true;
    const high = sum(tileOf(codes, i).map((q) => Math.max(q * input.min, q * input.max)));
    const low = sum(tileOf(codes, i).map((q) => Math.min(q * input.min, q * input.max)));
    return high < 2 ** (accumulator - 1) && low >= Number(register === 'sign-magnitude') - 2 ** (accumulator - 1);
  };
  const quantize = (i: number, v: number) => {
    const soft = accumulator !== null && input && constraint === 'axe';
    const magnitudes = tileOf(w, i).map((value) => Math.abs(value) / scale);
    const lambda = soft ? threshold(magnitudes, (2 ** accumulator - 2) / (input.max - input.min)) : 0;
    const size = Math.max(0, Math.abs(v) / scale - lambda);
    codes[i] = Math.sign(v) * Math.min(limit, rounding === 'nearest' ? roundHalfEven(size) : Math.floor(size + 1e-9));
    while (!fits(i)) codes[i] -= Math.sign(codes[i]);
    return codes[i] * scale;
  };
  return { codes, quantize };
}

/** `scaledBy` are the weights that set the scales. */
export function referenceCodes({ X, Xq, W }: TestLayer, setting: Setting, scaledBy = W): Rows {
  const K = W.length;
  const [x, xq] = [transpose(X), transpose(Xq)];
  const H = multiply(xq, Xq);
  const order = W.map((_, i) => i);
  if (setting.order === 'diagonal') order.sort((a, b) => H[b][b] - H[a][a]);
  const channels = transpose(W).map((w, c) => ({ w, ...channelQuantizer(transpose(scaledBy)[c], setting) }));

  if (setting.method === 'rtn') {
    for (const { w, quantize } of channels) for (const i of order) quantize(i, w[i]);
  } else if (setting.method === 'gpfq') {
    for (const { w, quantize } of channels) {
      let u = X.map(() => 0);
      for (const i of order) {
        u = u.map((value, d) => value + w[i] * x[i][d]);
        const q = quantize(i, dot(xq[i], u) / H[i][i]);
        u = u.map((value, d) => value - q * xq[i][d]);
      }
    }
  } else if (setting.method === 'ed') {
    const propagatedError = transpose(multiply(subtract(X, Xq), W));
    channels.forEach(({ w, quantize }, c) => {
      let u = X.map(() => 0);
      for (const i of order) {
        u = u.map((value, d) => value + propagatedError[c][d] / K);
        const q = quantize(i, w[i] + dot(xq[i], u) / H[i][i]);
        u = u.map((value, d) => value + (w[i] - q) * xq[i][d]);
      }
    });
  } else {
    // Optimal brain surgeon: update the other weights, then take the input out of the inverse.
    const eta = (setting.damping! * sum(H.map((row, i) => row[i]))) / K;
    let inverse = invert(build(K, K, (i, j) => H[i][j] + (i === j ? eta : 0)));
    for (const i of order) {
      const row = inverse[i];
      for (const { w, quantize } of channels) {
        const error = (w[i] - quantize(i, w[i])) / row[i];
        row.forEach((value, j) => (w[j] -= error * value));
      }
      inverse = inverse.map((other, j) => other.map((value, k) => value - (row[j] * row[k]) / row[i]));
    }
  }
  return transpose(channels.map(({ codes }) => codes));
}
