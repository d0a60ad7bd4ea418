import type { Tensor } from '../../base/tensor';
import type { Model } from '../../model/types';
import type { DataOptions } from '../options';
import { geometryOf, stridesOf, targetOf } from './geometry';

export interface Thumbnail {
  height: number;
  width: number;
  rgba: Uint8ClampedArray<ArrayBuffer>;
}

/**
 * One sample of an image input as a picture. The mean and deviation are undone and the values stretched from black to
 * white, since data that came ready has a scaling that nobody stated.
 */
export function thumbnailOf({ dims, data }: Tensor, model: Model, options: DataOptions): Thumbnail {
  const target = targetOf(model, { ...options, imageSize: null }, model.name);
  const [height, width] = target.layout === 'nchw' ? dims.slice(2) : dims.slice(1);
  const geometry = geometryOf(target, { ...options, imageSize: null }, [height, width]);
  const stride = stridesOf(geometry);
  const pixels = geometry.height * geometry.width;
  const colours = Float32Array.from({ length: 3 * pixels }, (_, at) => {
    const c = geometry.channels === 1 ? 0 : options.channelOrder === 'bgr' ? 2 - (at % 3) : at % 3;
    const value = Number(data[c * stride.c + Math.floor(at / 3) * stride.x]);
    return (
      value * (options.deviation?.[c] ?? options.deviation?.[0] ?? 1) + (options.mean?.[c] ?? options.mean?.[0] ?? 0)
    );
  });
  const low = colours.reduce((a, b) => Math.min(a, b), 0);
  const span = colours.reduce((a, b) => Math.max(a, b)) - low || 1;
  const rgba = new Uint8ClampedArray(4 * pixels).fill(255);
  colours.forEach((value, at) => (rgba[at + Math.floor(at / 3)] = (255 * (value - low)) / span));
  return { height: geometry.height, width: geometry.width, rgba };
}
