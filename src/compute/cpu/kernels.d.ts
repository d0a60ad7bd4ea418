declare module 'virtual:cpu-kernels' {
  /** The WebAssembly binary compiled from `kernels/`. */
  const base64: string;
  export default base64;
}
