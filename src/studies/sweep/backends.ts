// What a sweep says of the backends that gave its points.
import type { Backend } from '../../compute/backend';

export interface BackendRecord {
  backend: Backend['kind'];
  backends?: Backend['kind'][];
  fallback?: string;
}

export function ranOn({ kind, notice }: Backend): BackendRecord {
  return { backend: kind, fallback: notice };
}

/** The record of points that are put together. */
export function backendsOf(records: BackendRecord[]): BackendRecord {
  const kinds = new Set(records.flatMap(({ backend, backends = [backend] }) => backends));
  return {
    backend: kinds.has('cpu') || kinds.size === 0 ? 'cpu' : 'webgpu',
    backends: kinds.size > 1 ? [...kinds].sort() : undefined,
    fallback: records.find(({ fallback }) => fallback)?.fallback,
  };
}

/** Such a sweep may be resumed on either backend, and merged with shards of either. */
export function hasChangedBackend({ backends, fallback }: BackendRecord): boolean {
  return backends !== undefined || fallback !== undefined;
}
