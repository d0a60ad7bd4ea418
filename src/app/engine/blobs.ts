import { readAll, type ByteSource } from '../../base/bytes';
import type { DiskFile } from '../../base/disk/file';
import { stored } from '../../base/disk';
import { openBytes } from '../../base/files';
import { measuredBytes, type Measurement, type Report } from '../../engine/results';

/** The page may still be using this many of each kind. */
const KEPT = 2;

const lent = { run: [] as ByteSource[], download: [] as ByteSource[] };

/** Bytes for the page. Large ones stay in the browser's storage, until a few more of their kind have been made. */
export async function blobOf(source: ByteSource, kind: keyof typeof lent): Promise<Blob> {
  const type = 'application/octet-stream';
  const file = source.resident || 'blob' in source ? source : await stored(source);
  const blob = await (file as Partial<DiskFile>).blob?.();
  if (!blob) return new Blob([readAll(file) as Uint8Array<ArrayBuffer>], { type });
  lent[kind] = [...lent[kind], file].slice(-KEPT);
  return blob.slice(0, blob.size, type);
}

/** A measured run as the page holds it. */
export interface HeldRun {
  report: Report;
  file: Blob;
}

export async function heldRun(measurement: Measurement): Promise<HeldRun> {
  return { report: measurement.report, file: await blobOf(measuredBytes(measurement), 'run') };
}

export function bytesOfRun(file: Blob): Promise<ByteSource> {
  return openBytes({ name: 'The measured file', blob: file });
}
