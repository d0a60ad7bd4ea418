import { sha256 } from '../base/sha256';
import type { Dataset } from './types';

/** Of the samples as they were loaded, so that a file's name and packing do not matter. */
export async function datasetDigest({ batches }: Dataset, isLeftOut?: (input: string) => boolean): Promise<string> {
  const parts: unknown[] = [];
  for (const { inputs, labels, targets, sequences } of batches) {
    for (const [input, { dims, data }] of Object.entries(inputs))
      if (!isLeftOut?.(input)) parts.push(input, dims, await sha256(data));
    parts.push(labels && (await sha256(labels)));
    if (targets) parts.push(await sha256(targets.data));
    if (sequences) parts.push(sequences);
  }
  return sha256(new TextEncoder().encode(JSON.stringify(parts)));
}
