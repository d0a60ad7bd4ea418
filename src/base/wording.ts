/** The form of a regular noun that goes with `count`. */
export function plural(count: number, noun: string): string {
  return count === 1 ? noun : `${noun}s`;
}

/** The first `most` items, and how many more there are. */
export function listed(items: readonly string[], most = 8, separator = ', '): string {
  const rest = items.length - most;
  return items.slice(0, most).join(separator) + (rest > 0 ? ` and ${rest} more` : '');
}
