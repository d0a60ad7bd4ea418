import { expect, it } from 'vitest';
import { floatTensor } from '../base/tensor';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { floatScalar, tensorFrom } from '../onnx/tensors';
import { auditProto } from './audit';
import { caveats, percentOf, toneOf, verdict } from './verdict';

/** Adds K × C codes, all `code`, behind a DequantizeLinear with a scale for each `block` inputs. */
function weight(g, K, C, code, block = K) {
  const scales = tensorFrom(
    'float32',
    Array.from({ length: (K / block) * C }, (_, i) => i + 1),
    [K / block, C],
  );
  const codes = g.constant('w', tensorFrom('int8', Array(K * C).fill(code), [K, C]));
  return g.node('DequantizeLinear', [codes, g.constant('s', scales)], { axis: 0, block_size: block });
}
function rounded(g, x) {
  const one = g.constant('one', floatScalar(1));
  return g.node('DequantizeLinear', [g.node('QuantizeLinear', [x, one]), one]);
}
const float = (g, K, C) => g.constant('f', floatTensor(new Float32Array(K * C).fill(0.5), [K, C]));

function audit(write, options = {}, dims = ['batch', 4]) {
  const g = new GraphBuilder();
  for (const output of write(g, g.input('x', 'float32', dims))) g.output(output);
  return auditProto(makeModel(g.build()), 'm.onnx', { accumulator: 12, ...options });
}
const layer = (g, x, code, name, block?) => g.node('MatMul', [rounded(g, x), weight(g, 4, 2, code, block)], {}, name);

it('is unsafe if any layer is, and gives the furthest witness', () => {
  const result = audit((g, x) => [
    layer(g, x, 3, 'over'),
    layer(g, x, -4, 'far'),
    layer(g, x, 2, 'fits'),
    layer(g, x, 1, 'blind', 2),
  ]);
  expect(result).toMatchObject({ verdict: 'unsafe', safe: false, requiredBits: 13 });
  expect(result.witness).toMatchObject({ layer: 'far', inputs: [255, 255, 255, 255], sum: -4080 });
  expect([...caveats(result), verdict(result), toneOf(result)]).toEqual([
    'An accumulator starts from 0, and adds stored activation codes times weight codes less their zero point.',
    'Witness: in "far", channel 0, inputs 0 to 3 can sum to -4,080. The JSON lists their codes.',
    'Unsafe: 2 of 3 layers can overflow a sign-magnitude accumulator of 12 bits; they need 13 bits. ' +
      'It covers 3 of 4 products: 75% of the multiply-accumulates and 75% of the weights.',
    'bad',
  ]);
});

it('is unproven while an integer layer goes unchecked', () => {
  const blocked = (g, x) => [layer(g, x, 1, 'plain'), layer(g, x, 100, 'blocked', 2)];
  const result = audit(blocked);
  expect(result).toMatchObject({ verdict: 'unproven', safe: false, notCovered: [{ name: 'blocked', integer: true }] });
  expect(verdict(result)).toMatch(
    /^Unproven: 1 integer layer could not be checked, such as "blocked": its weight scale/,
  );
  expect(audit(blocked, { tile: 2 }).verdict).toBe('unsafe');

  const pair = (g, x) => [
    layer(g, x, 1, 'plain'),
    g.node('MatMul', [rounded(g, x), g.node('Transpose', [rounded(g, x)])]),
  ];
  expect(audit(pair).verdict).toBe('unproven');
  expect(audit((g, x) => [g.node('MatMul', [x, float(g, 4, 2)])])).toMatchObject({
    verdict: 'unproven',
    requiredBits: null,
  });
});

it('looks inside an If, and counts its larger branch and all of its weights', () => {
  const branch = (write) => {
    const g = new GraphBuilder();
    g.output(write(g));
    return { graph: g.build() };
  };
  const file = (inner) => (g, x) => {
    const then_branch = branch((b) => b.node('MatMul', [x, float(b, 4, 6)]));
    return [
      layer(g, x, 1, 'outer'),
      g.node('If', [g.input('c', 'bool', [])], { then_branch, else_branch: branch((b) => inner(b, x)) }),
    ];
  };
  const hidden = audit(file((b, x) => b.node('MatMul', [x, float(b, 4, 10)])));
  expect(hidden.coverage).toEqual({
    weights: { covered: 8, total: 72 },
    multiplyAccumulates: { covered: 8, total: 48 },
    shapes: { x: [1, 4], c: [] },
  });
  expect(verdict(hidden)).toMatch(
    /^Safe: .* It covers 1 of 3 products: 17% of the multiply-accumulates and 11% of the weights\.$/,
  );
  // The body's names are those of the graph around it too.
  expect(audit(file((b, x) => layer(b, x, 9, 'inner'))).witness).toMatchObject({ layer: 'inner', sum: 9180 });
});

it('counts a shared weight once, and says when the shapes are open', () => {
  const shared = (g, x) => {
    const w = weight(g, 4, 2, 1);
    return [g.node('MatMul', [x, w]), g.node('MatMul', [rounded(g, x), w]), layer(g, x, 1, 'own')];
  };
  expect(audit(shared, {}, ['batch', 'tokens', 4]).coverage).toMatchObject({
    weights: { covered: 8, total: 16 },
    multiplyAccumulates: { covered: 2 * 128 * 8, total: 3 * 128 * 8 },
  });
  expect(verdict(audit(shared, {}, null))).toMatch(/50% of the weights\. The file does not tell/);
});

it('rounds a share to neither all nor nothing', () => {
  const shares = [0, 1, 5000, 9996, 10000].map((covered) => percentOf({ covered, total: 10000 }));
  expect(shares).toEqual(['0%', 'under 1%', '50%', '99.9%', '100%']);
});
