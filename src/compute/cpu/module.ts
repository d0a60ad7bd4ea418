import { ResourceError } from '../../base/errors';
import { fused, plain } from 'virtual:cpu-kernels';
import type { KernelName } from '../backend';

export type Kernels<Name extends string = KernelName | 'accumulate' | 'assign' | 'clear' | 'useScratch'> = Record<
  Name,
  (...values: number[]) => void
>;

export interface KernelModule {
  module: WebAssembly.Module;
  /** Whether it is the build with fused multiply-adds. */
  relaxed: boolean;
}

export const PAGE = 65536;
export const MAX_PAGES = 65536;

let compiled: KernelModule | undefined;

function decoded(base64: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(base64), (char) => char.charCodeAt(0));
}

/** Node 20 has relaxed SIMD behind a flag, which is read at each compilation. Only its x64 code is known to be right. */
function enableRelaxedSimd(): void {
  if (import.meta.env.SSR && process.versions.node.startsWith('20.') && process.arch === 'x64') {
    process.getBuiltinModule('node:v8').setFlagsFromString('--experimental-wasm-relaxed-simd');
  }
}

/** The fastest build of `kernels/` that the engine can run. It is small enough to compile without waiting. */
export function kernelModule(): KernelModule {
  if (compiled) return compiled;
  enableRelaxedSimd();
  const binary = decoded(fused);
  const relaxed = WebAssembly.validate(binary);
  return (compiled = { module: new WebAssembly.Module(relaxed ? binary : decoded(plain)), relaxed });
}

/** Makes the bytes up to `end` usable. */
export function grow(memory: WebAssembly.Memory, end: number): void {
  const [pages, needed] = [memory.buffer.byteLength / PAGE, Math.ceil(end / PAGE)];
  if (needed <= pages) return;
  const failure = `The CPU backend ran out of memory: it needs ${Math.ceil(end / 2 ** 20)} MiB`;
  if (needed > MAX_PAGES) throw new ResourceError(`${failure}, and WebAssembly can address 4096 MiB.`);
  try {
    // Growing is slow, so take 16 MiB beyond the need.
    memory.grow(Math.min(MAX_PAGES, needed + 256) - pages);
  } catch (cause) {
    throw new ResourceError(`${failure}, which the system refused.`, { cause });
  }
}
