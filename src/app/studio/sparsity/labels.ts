export const SCORE_LABELS = { magnitude: 'Magnitude', wanda: 'Wanda', sparsegpt: 'SparseGPT' };
