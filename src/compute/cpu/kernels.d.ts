/** The WebAssembly binaries compiled from `kernels/`, in base64. */
declare module 'virtual:cpu-kernels' {
  export const plain: string;
  /** With relaxed SIMD's fused multiply-add. */
  export const fused: string;
}
