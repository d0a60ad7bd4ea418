import { expect, test } from 'vitest';
import type { Model } from '../model/types';
import { tabulate } from './arrays';
import { toDataset } from './batches';
import { firstSamples } from './first-samples';

test('a shorter batch keeps the inputs that go with the samples in their own shapes', () => {
  const model = {
    outputs: [],
    inputs: [
      { name: 'input_ids', type: 'int64', dims: ['batch', 'length'] },
      { name: 'attention_mask', type: 'int64', dims: ['batch', 'length'] },
      { name: 'cache_position', type: 'int64', dims: ['length'] },
      { name: 'past_0', type: 'float32', dims: [2, 'batch', 4, 'past', 8] },
      { name: 'use_cache_branch', type: 'bool', dims: [1] },
    ],
  } as Model;
  const inputs = { input_ids: tabulate('int64', [6, 5], (i) => i) };
  const data = toDataset({ name: 'ids', count: 6, inputs, labels: null, notes: [] }, model);
  const { count, batches } = firstSamples(data, 3, model);
  expect(count).toBe(3);
  expect(Object.values(batches[0].inputs).map(({ dims }) => dims)).toEqual([[3, 5], [3, 5], [5], [2, 3, 4, 0, 8], [1]]);
});
