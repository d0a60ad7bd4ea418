import { openNodeRuntime } from '../node';

export const runtime = await openNodeRuntime();

/** For checks of the fully optimized graph: the native build fuses quantized layers into kernels that round again. */
export const wasmRuntime = await openNodeRuntime('wasm');
