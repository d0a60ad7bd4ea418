import fc from 'fast-check';
import { expect, test } from 'vitest';
import { codeRange, REGISTERS } from './accumulator';
import { OVERFLOW_MODES, type Hardware } from './register';
import { TileAdder, tileCodes } from './tiled-sums';

function reference(x: number[], w: number[], { bits, register, mode }: Hardware) {
  const max = 2n ** BigInt(bits - 1) - 1n;
  const min = register === 'twos-complement' ? -max - 1n : -max;
  let [sum, overflowed] = [0n, false];
  x.forEach((code, i) => {
    sum += BigInt(code) * BigInt(w[i]);
    overflowed ||= sum > max || sum < min;
    if (mode === 'saturate') sum = sum > max ? max : sum < min ? min : sum;
    else if (register === 'twos-complement') sum = BigInt.asIntN(bits, sum);
    else sum = sum < 0n ? -BigInt.asUintN(bits - 1, -sum) : BigInt.asUintN(bits - 1, sum);
  });
  return { sum: Number(sum), overflowed };
}

function check(x: number[][], w: number[][], T: number, hardware: Hardware) {
  const K = x[0].length;
  const starts = Array.from({ length: Math.ceil(K / T) }, (_, tile) => tile * T);
  const expected = x.flatMap((row) =>
    w.flatMap((channel) => starts.map((at) => reference(row.slice(at, at + T), channel.slice(at, at + T), hardware))),
  );
  const adder = new TileAdder(hardware);
  const sums = adder.run(Int16Array.from(x.flat()), tileCodes(Int8Array.from(w.flat()), K, T));
  expect([...sums]).toEqual(expected.map(({ sum }) => sum));
  expect([adder.sums, adder.overflowed]).toEqual([expected.length, expected.filter((e) => e.overflowed).length]);
  return adder;
}

const kinds = REGISTERS.flatMap((register) => OVERFLOW_MODES.map((mode) => ({ register, mode })));

test.each(kinds)('$register registers that $mode agree with BigInt arithmetic', (kind) => {
  const width = fc.integer({ min: 2, max: 8 });
  const cases = fc.tuple(fc.integer({ min: 1, max: 24 }), width, width, fc.boolean()).chain(([K, M, N, signed]) => {
    const matrix = (range) =>
      fc.array(fc.array(fc.integer(range), { minLength: K, maxLength: K }), { minLength: 1, maxLength: 3 });
    const [T, bits] = [fc.integer({ min: 1, max: K + 1 }), fc.integer({ min: M + N - 2, max: M + N + 3 })];
    return fc.tuple(matrix(codeRange(N, signed)), matrix(codeRange(M, true)), T, bits);
  });
  let [sums, overflowed] = [0, 0];
  const property = fc.property(cases, ([x, w, T, bits]) => {
    const adder = check(x, w, T, { ...kind, bits });
    sums += adder.sums;
    overflowed += adder.overflowed;
  });
  fc.assert(property, { numRuns: 400 });
  expect(overflowed).toBeGreaterThan(0);
  expect(overflowed).toBeLessThan(sums);
});

test.each(kinds)('a 32-bit $register register can $mode too', (kind) => {
  const filled = (code: number) => new Array(70_000).fill(code);
  expect(check([filled(255)], [filled(127), filled(-127)], 70_000, { ...kind, bits: 32 }).overflowed).toBe(2);
});

test('a sum that overflows and comes back is counted, and only two’s complement wrapping recovers it', () => {
  const results = kinds.map((kind) => {
    const adder = new TileAdder({ ...kind, bits: 8 });
    const [sum] = adder.run(Int16Array.of(100, 100, 100), tileCodes(Int8Array.of(1, 1, -1), 3, null));
    return [sum, adder.overflowed];
  });
  expect(results).toEqual([
    [-28, 1],
    [27, 1],
    [100, 1],
    [27, 1],
  ]);
});
