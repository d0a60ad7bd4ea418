import { expect, test } from 'vitest';
import { linearAxis, logAxis } from './axes';
import { bestAtEachWidth, paretoFront } from './frontier';

test.each([[[-21.3, -2]], [[5, 5]], [[0, 0.003]], [[4.97, 9000, Infinity, NaN]], [[]]])('axes enclose %j', (values) => {
  const positive = values.filter((value) => value > 0);
  for (const [{ domain }, inside] of [
    [linearAxis(values), values],
    [logAxis(positive), positive],
  ]) {
    expect(domain[0]).toBeLessThan(domain[1]);
    expect(inside.filter((value) => Number.isFinite(value) && (value < domain[0] || value > domain[1]))).toEqual([]);
  }
});

test('the best point at each width is joined, and NaN never wins', () => {
  const points = [
    { x: 17, score: NaN },
    { x: 17, score: -9 },
    { x: 16, score: 2 },
    { x: 16, score: 1 },
  ];
  expect(bestAtEachWidth(points)).toEqual({ best: [points[2], points[1]], rest: [points[0], points[3]] });
});

test('a point that costs more and scores no better is off the front', () => {
  const points = [3, 1, 3, NaN, 4].map((score, x) => ({ x, score }));
  expect(paretoFront(points).best.map(({ x }) => x)).toEqual([0, 4]);
});
