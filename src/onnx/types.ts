import type { TensorType } from '../base/tensor';

/** The order of a convolution's K inputs: (channel, kh, kw) or (kh, kw, channel). Tiles are contiguous in it. */
export const INPUT_ORDERS = ['channels-first', 'channels-last'] as const;

export type InputOrder = (typeof INPUT_ORDERS)[number];

/** A graph input or output. A dimension is a size, a symbol, or null when the file leaves it open. */
export interface ValueSpec {
  name: string;
  type: TensorType;
  /** Null when even the rank is unknown. */
  dims: (number | string | null)[] | null;
}
