/** A channel counts as dead below this share of the largest one. */
const DEAD = 1e-6;

/** A flat tensor seen as [outer, length, inner], whose channels run along the middle axis. */
export interface ChannelAxis {
  length: number;
  inner: number;
}

/** Raises each channel's entry in `peaks` to its largest magnitude in `values`. */
export function raisePeaks(peaks: Float32Array, values: Float32Array, { length, inner }: ChannelAxis): void {
  for (let at = 0, channel = 0; at < values.length; channel = (channel + 1) % length) {
    for (const end = at + inner; at < end; at++) peaks[channel] = Math.max(peaks[channel], Math.abs(values[at]));
  }
}

export function dividedByChannel(values: Float32Array, divisors: Float32Array, axis: ChannelAxis): Float32Array {
  const result = new Float32Array(values.length);
  for (let at = 0, channel = 0; at < values.length; channel = (channel + 1) % axis.length) {
    for (const end = at + axis.inner; at < end; at++) result[at] = values[at] / divisors[channel];
  }
  return result;
}

/** Dead channels pass for the weakest live one: that neither divides by zero nor lets them set anyone's range. */
function revived(peaks: Float32Array): Float32Array {
  const largest = peaks.reduce((most, peak) => Math.max(most, peak), 0);
  const weakest = peaks.reduce((least, peak) => (peak > DEAD * largest ? Math.min(least, peak) : least), largest);
  return peaks.map((peak) => Math.max(peak, weakest) || 1);
}

/** SmoothQuant: max|X_j|^α / max|W_j|^(1−α) for each channel j. */
export function smoothingDivisors(inputPeaks: Float32Array, weightPeaks: Float32Array, alpha: number): Float32Array {
  const weights = revived(weightPeaks);
  return revived(inputPeaks).map((peak, j) => peak ** alpha / weights[j] ** (1 - alpha));
}
