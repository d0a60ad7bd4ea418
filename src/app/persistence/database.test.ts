import { expect, test } from 'vitest';
import { surplus } from './database';

test('only the same model’s projects without results are removed', () => {
  const empty = { name: 'm.onnx', data: [], savedAt: 0, runs: 0, pins: 0, swept: false };
  const projects = [{}, {}, { runs: 1 }, { pins: 1 }, { swept: true }, { name: 'other.onnx' }].map((own, id) => ({
    ...empty,
    ...own,
    id: `${id}`,
  }));
  expect(surplus([...projects, { id: '6', damage: 'cut' }], '0', 'm.onnx')).toEqual(['1']);
});
