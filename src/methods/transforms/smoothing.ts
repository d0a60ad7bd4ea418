/** A channel counts as dead below this share of the largest one. */
const DEAD = 1e-6;

/** Dead channels pass for the weakest live one: that neither divides by zero nor lets them set anyone's range. */
function revived(peaks: Float32Array): Float32Array {
  const largest = peaks.reduce((most, peak) => Math.max(most, peak), 0);
  const weakest = peaks.reduce((least, peak) => (peak > DEAD * largest ? Math.min(least, peak) : least), largest);
  return peaks.map((peak) => Math.max(peak, weakest) || 1);
}

/**
 * SmoothQuant: max|X_j|^α / max|W_j|^(1−α) for each channel j.
 * Xiao et al., "SmoothQuant: Accurate and Efficient Post-Training Quantization for Large Language Models", 2023.
 */
export function smoothQuantScales(inputPeaks: Float32Array, weightPeaks: Float32Array, alpha: number): Float32Array {
  const weights = revived(weightPeaks);
  return revived(inputPeaks).map((peak, j) => peak ** alpha / weights[j] ** (1 - alpha));
}
