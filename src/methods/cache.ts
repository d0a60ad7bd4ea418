import { memo } from '../base/collections';

const caches = new WeakMap<object, Map<string, unknown>>();

/** A value derived from `owner`, made once for each key and kept for as long as the owner is. */
export function derived<Value>(owner: object, key: unknown[], make: () => Value): Value {
  const cache = caches.get(owner) ?? new Map<string, unknown>();
  caches.set(owner, cache);
  return memo(cache, key.join(), make) as Value;
}
