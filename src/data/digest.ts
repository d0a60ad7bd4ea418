import { sha256 } from '../base/sha256';
import type { Dataset } from './types';

/** Of the samples as they were loaded, so that a file's name and packing do not matter. */
export async function datasetDigest({ batches }: Dataset): Promise<string> {
  const parts: unknown[] = [];
  for (const { inputs, labels } of batches) {
    for (const [input, { dims, data }] of Object.entries(inputs)) parts.push(input, dims, await sha256(data));
    parts.push(labels && (await sha256(labels)));
  }
  return sha256(new TextEncoder().encode(JSON.stringify(parts)));
}
