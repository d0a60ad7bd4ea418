import type { Range } from '../../numerics/accumulator';
import type { Matrix } from '../matrix';
import { downloadInts, withScope } from '../scope';

const BINS = 256;
/** The histogram, then the largest sum and the magnitude of the smallest. */
const WORDS = BINS + 4;
/** The bin of the code 0. */
export const ZERO_BIN = 128;

export interface CodeStatistics {
  /** Counts of the codes from −128 to 127. */
  histogram: Int32Array;
  /** The extremes of any tile's dot product. */
  sums: Range;
}

export interface CodeLayout {
  /** The matrix holds this many results side by side. */
  settings: number;
  tile: number;
  /** The activation codes. */
  input: Range;
}

export function codeStatistics(codes: Matrix, { settings, tile, input }: CodeLayout): Promise<CodeStatistics[]> {
  return withScope(codes.backend, async (scope) => {
    const counts = scope.zeros(settings, WORDS);
    const channels = codes.cols / settings;
    codes.backend.launch({
      kernel: 'code_statistics',
      buffers: [codes.storage, counts.storage],
      ints: { m: codes.rows, channels, settings, stride: codes.rowStride, tile, high: input.max, low: -input.min },
      extent: [channels, settings],
      steps: 4 * codes.rows + 4,
    });
    const words = await downloadInts(counts);
    return Array.from({ length: settings }, (_, s) => ({
      histogram: words.subarray(s * WORDS, s * WORDS + BINS),
      sums: { min: 0 - words[s * WORDS + BINS + 1], max: words[s * WORDS + BINS] },
    }));
  });
}
