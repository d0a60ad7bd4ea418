import { expect, test } from 'vitest';
import { surplus } from './database';

test('of the plain projects, the latest and those with the most runs stay', () => {
  const plain = (runs: number, id: number) => ({
    id: `${id}`,
    name: 'm.onnx',
    data: [],
    savedAt: -id,
    runs,
    pins: 0,
    swept: false,
  });
  const projects = [0, 0, 0, 0, 2, 1, 0, 51].map(plain);
  const others = [
    { ...plain(1, 8), pins: 1 },
    { ...plain(0, 9), swept: true },
    { id: '10', damage: 'cut' },
  ];
  expect(surplus([...projects, ...others])).toEqual(['3', '6']);
});
