// libjpeg and libwebp, built for WebAssembly. They give the pixels that Pillow gives, on the page and under Node alike.

import { memo } from '../../base/collections';

export interface Rgba {
  height: number;
  width: number;
  data: ArrayLike<number>;
}

type Options = { instantiateWasm?: unknown; printErr: (text: string) => void; quit: () => never };
type Factory = (options: Options) => Promise<{ decode(bytes: Uint8Array, turns?: false): Rgba | null }>;

const CODECS = {
  JPEG: {
    load: () => import('@jsquash/jpeg/codec/dec/mozjpeg_dec.js'),
    binary: '@jsquash/jpeg/codec/dec/mozjpeg_dec.wasm',
  },
  WebP: { load: () => import('@jsquash/webp/codec/dec/webp_dec.js'), binary: '@jsquash/webp/codec/dec/webp_dec.wasm' },
};
type Format = keyof typeof CODECS;

const compiled = new Map<Format, WebAssembly.Module>();

/** The page's bundle has each binary beside its script, where that finds it. Node cannot fetch a file. */
function fromDisk(format: Format): Pick<Options, 'instantiateWasm'> {
  const module = memo(compiled, format, () => {
    const path = process
      .getBuiltinModule('node:module')
      .createRequire(import.meta.url)
      .resolve(CODECS[format].binary);
    return new WebAssembly.Module(process.getBuiltinModule('node:fs').readFileSync(path));
  });
  return {
    instantiateWasm(
      imports: WebAssembly.Imports,
      receive: (instance: WebAssembly.Instance) => void,
    ): WebAssembly.Exports {
      const instance = new WebAssembly.Instance(module, imports);
      receive(instance);
      return instance.exports;
    },
  };
}

type Decoder = (bytes: Uint8Array) => Rgba;

async function openDecoder(format: Format): Promise<Decoder> {
  let complaint: string | null = null;
  const fail = (): never => {
    throw new Error(complaint ?? 'it cannot be decoded');
  };
  const factory = (await CODECS[format].load()).default as unknown as Factory;
  const codec = await factory({
    ...(import.meta.env.SSR && fromDisk(format)),
    printErr: (text) => void (complaint ??= text),
    quit: fail,
  });
  return (bytes) => {
    complaint = null;
    const picture = format === 'JPEG' ? codec.decode(bytes, false) : codec.decode(bytes);
    // libjpeg only warns of pixels that it had to make up, and of harmless bytes between segments.
    return picture && !/premature|bad|instead of/i.test(complaint ?? '') ? picture : fail();
  };
}

const decoders = new Map<Format, Promise<Decoder>>();

export async function decodeWith(format: Format, bytes: Uint8Array): Promise<Rgba> {
  try {
    return (await memo(decoders, format, () => openDecoder(format)))(bytes);
  } catch (error) {
    // One that has failed is left in no known state.
    decoders.delete(format);
    throw error;
  }
}
