// The CPU backend's kernels, in AssemblyScript. Each is the twin of the shader with the same name, and takes the same
// buffers (as addresses), integers and floats in the same order. Rows are padded to whole vectors of four.
export { accumulate, arrange, clear, column_dots, rescale } from './elementwise';
export { factor_block, substitute } from './cholesky';
export { code_statistics } from './code-statistics';
export { cast, hadamard } from './cast';
export { choose_mask } from './choose-mask';
export { descend } from './descend';
export { diffuse } from './diffuse';
export { gemm } from './gemm';
export { coordinate_descent } from './coordinate-descent';
export { error_feedback } from './error-feedback';
export { assign, SCRATCH_BYTES, useScratch } from './thread';
export {
  add_moments,
  count_bins,
  divide_channels,
  fake_quantize,
  l1_thresholds,
  raise_peaks,
  summarize,
} from './scans';
