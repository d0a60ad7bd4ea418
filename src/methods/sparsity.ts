export const PRUNE_SCORES = ['magnitude', 'wanda', 'sparsegpt'] as const;
export const PRUNE_ORDERS = ['prune-first', 'quantize-first'] as const;

/** Keep `kept` of every `span` consecutive inputs; or, unstructured, prune a `share` of the weights. */
export type Sparsity = { kept: number; span: number } | { share: number };

export interface Pruning {
  pattern: Sparsity;
  score: (typeof PRUNE_SCORES)[number];
  order: (typeof PRUNE_ORDERS)[number];
}

export const MAX_SPAN = 128;

/** Reads "2:4" or "50%". Null for anything else, and for a pattern that prunes nothing or everything. */
export function parseSparsity(text: string | null): Sparsity | null {
  const [, kept, span, percent] = (/^(?:(\d+):(\d+)|(\d+(?:\.\d+)?)%)$/.exec(text ?? '') ?? []).map(Number);
  if (percent > 0 && percent < 100) return { share: percent / 100 };
  return kept > 0 && kept < span && span <= MAX_SPAN ? { kept, span } : null;
}

/** How many of `count` weights stay. A short last group of an n:m pattern may keep n. */
export function keptOf(pattern: Sparsity, count: number): number {
  return 'share' in pattern ? Math.round(count * (1 - pattern.share)) : Math.min(count, pattern.kept);
}
