import type { Job } from '../../base/job';
import type { Batch } from '../../data/types';
import { rowCount } from '../../model/rows';
import type { Layer } from '../../model/types';
import { execute, type Stop } from './execute';
import type { StagedGraph } from './graph';

/** What one sample puts through the model. */
export interface Traffic {
  /** The rows that each layer multiplies or looks up. */
  rows: Map<Layer, number>;
  /** The most bytes of intermediates alive between two stages. */
  liveBytes: number;
}

/** Adds what a stop shows, where the first batch has `count` samples and no other has more. */
export function noteTraffic(traffic: Traffic, { layers, shapes, batchBytes }: Stop, count: number): void {
  for (const layer of layers) traffic.rows.set(layer, rowCount(layer, shapes[0]) / count);
  traffic.liveBytes = Math.max(traffic.liveBytes, batchBytes / count);
}

/** Runs one batch, since a file seldom declares the shapes that decide how many rows each layer has. */
export async function trafficOf(graph: StagedGraph, { inputs, count }: Batch, job: Job): Promise<Traffic> {
  const traffic: Traffic = { rows: new Map(), liveBytes: 0 };
  await execute(graph, { batches: [inputs], visit: (stop) => noteTraffic(traffic, stop, count) }, job);
  return traffic;
}
