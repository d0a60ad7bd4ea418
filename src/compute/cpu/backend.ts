import base64 from 'virtual:cpu-kernels';
import { Heap } from '../../base/heap';
import type { Backend, KernelName, Launch, Storage } from '../backend';

type Exports = Record<KernelName, (...values: number[]) => void> & {
  memory: WebAssembly.Memory;
  heapStart: () => number;
};

interface CpuStorage extends Storage {
  address: number;
}

const PAGE = 65536;

function grow(memory: WebAssembly.Memory, end: number): void {
  const { byteLength } = memory.buffer;
  try {
    // Growing is slow, so take 16 MiB beyond the need.
    if (end > byteLength) memory.grow(Math.ceil((end - byteLength) / PAGE) + 256);
  } catch (cause) {
    throw new Error(`The CPU backend ran out of memory at ${Math.round(byteLength / 2 ** 20)} MiB.`, { cause });
  }
}

/** Runs the WebAssembly SIMD twins of the shaders, each to its end as it is launched. */
class CpuBackend implements Backend {
  readonly kind = 'cpu';
  readonly maxWords = 2 ** 28;
  private readonly heap: Heap;

  constructor(
    private readonly wasm: Exports,
    readonly description: string,
  ) {
    this.heap = new Heap(wasm.heapStart(), (end) => grow(wasm.memory, end));
  }

  allocate(words: number, data?: Float32Array | Int32Array): CpuStorage {
    const address = this.heap.allocate(words * 4);
    const view = new Int32Array(this.wasm.memory.buffer, address, words);
    if (data) view.set(new Int32Array(data.buffer, data.byteOffset, data.length));
    else view.fill(0);
    return { words, address };
  }

  release({ address, words }: CpuStorage): void {
    this.heap.release(address, words * 4);
  }

  launch({ kernel, buffers, ints, floats = {} }: Launch): void {
    const addresses = (buffers as CpuStorage[]).map(({ address }) => address);
    this.wasm[kernel](...addresses, ...Object.values(ints).map(Number), ...Object.values(floats));
  }

  read({ address }: CpuStorage, offset: number, words: number): Promise<ArrayBuffer> {
    return Promise.resolve(new Int32Array(this.wasm.memory.buffer, address + offset * 4, words).slice().buffer);
  }

  settle(): Promise<void> {
    return Promise.resolve();
  }

  dispose(): void {
    // The memory goes with the instance.
  }
}

export async function openCpuBackend(description = 'WebAssembly SIMD'): Promise<Backend> {
  const { instance } = await WebAssembly.instantiate(Uint8Array.from(atob(base64), (char) => char.charCodeAt(0)));
  return new CpuBackend(instance.exports as unknown as Exports, description);
}
