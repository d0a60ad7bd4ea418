import { expect, it, test } from 'vitest';
import { auditFile, auditProto } from '../audit/audit';
import { floatTensor } from '../base/tensor';
import { openBackend } from '../compute/select';
import { onBothBackends } from '../compute/testing/backends';
import { METHODS } from '../methods/catalog';
import { buildModel, randomTensor, runOnce } from '../model/testing/graphs';
import { makeValueInfo } from '../onnx/builder';
import { decodeModel } from '../onnx/codec';
import { makeTensor, readTensor } from '../onnx/tensors';
import { encodeModel } from '../onnx/write';
import { parseRecipe } from '../recipe/parse';
import { OverflowStudy } from '../studies/overflow/study';
import { exportRefusal } from './export';
import { Project } from './project';
import { dataset, projectOf, PROJECTS } from './testing/projects';

const cpu = await openBackend('cpu');
const recipe = (fields = {}) =>
  parseRecipe({ bound: 'norm', weights: 'int8', accumulator: 11, include: ['head', 'first-conv'], ...fields });

const K = 48;
const single = (backend, op = 'MatMul', attributes = {}) =>
  projectOf(
    backend,
    buildModel((g, w) => {
      const x = g.input('x', 'float32', ['n', K]);
      return g.node(op, [op === 'Gemm' ? g.node('Transpose', [x]) : x, w(K, 8)], attributes, 'layer');
    }),
    (seed) => ({ x: randomTensor([96, K], seed) }),
  );

/** The file with these values as its outputs. */
function probed(file, names) {
  const proto = decodeModel(file, 'q');
  proto.graph.output = names(proto.graph.node).map((name) => makeValueInfo(name, 'float32'));
  return encodeModel(proto);
}
const producer = (nodes, name) => nodes.find(({ output }) => output[0] === name);

onBothBackends('the norm bound', (backend) => {
  test.each([
    ...METHODS.map((method) => ({ method })),
    { method: 'optq', constraint: 'ep-init' },
    { method: 'gpfq', constraint: 'hard' },
  ])('is kept by %j, and beats the box', async (solver) => {
    const project = single(backend());
    const { report } = await project.measure(recipe({ ...solver, tile: 20, accumulator: 10 }));
    expect([report.audit.verdict, report.audit.layers[0].bound, report.audit.requiredBits]).toEqual([
      'safe',
      'norm',
      report.totals.accumulatorBits,
    ]);
    if (!('constraint' in solver)) {
      const boxes = await project.preview(
        [3, 4, 5].map((N) => recipe({ ...solver, tile: 20, accumulator: 10, bound: 'box', activations: `int${N}` })),
      );
      expect(report.totals.relativeError).toBeLessThan(
        0.75 * Math.min(...boxes.map(({ totals }) => totals.relativeError)),
      );
    }
    await project.dispose();
  });
});

it.each([
  ['convolutions', () => PROJECTS.separable(cpu), { tile: 7, tileOrder: 'channels-last', centring: true }],
  ['convolutions in one tile', () => PROJECTS.separable(cpu), { smoothing: 0.5, sparsity: '2:4' }],
  ['a transposed input', () => single(cpu, 'Gemm', { transA: 1 }), { tile: 20, centring: true, hadamard: 16 }],
  ['block scales', () => single(cpu), { tile: 16, weights: 'mxint8', blockSize: 16 }],
])('the file, the audit and the simulator agree on %s', async (_, open, fields) => {
  const project = open();
  const { audit, metric, layers } = (await project.measure(recipe(fields))).report;
  expect([audit.verdict, audit.coverage.multiplyAccumulates.covered]).toEqual([
    'safe',
    audit.coverage.multiplyAccumulates.total,
  ]);
  expect(audit.layers.map(({ accumulatorBits }) => accumulatorBits)).toEqual(
    layers.map(({ accumulatorBits }) => accumulatorBits),
  );
  const simulation = await new OverflowStudy(project).simulate(recipe(fields), { mode: 'wrap', samples: 96 });
  expect([simulation.totals.constrained.overflowed, simulation.totals.unconstrained.overflowed > 0]).toEqual([0, true]);
  expect(simulation.metric.constrained).toBeCloseTo(metric.quantized, 1);
});

it('holds on inputs that are built to attack it', async () => {
  const project = single(cpu);
  const { file, report } = await project.measure(recipe());
  const [{ weights, cast }] = (await project.quantize(recipe())).layers;
  const columns = Array.from({ length: 8 }, (_, c) => Array.from({ length: K }, (_, k) => weights.codes[k * 8 + c]));
  // Each channel's own direction; the same with every value just over a half, to round up; and what is not a number.
  const aligned = columns.flatMap((q) => [
    q,
    q.map((code) => -1e9 * code),
    ...[0.6, 0.8, 0.9, 1, 1.1].map((share) =>
      q.map((code) => Math.sign(code) * (Math.floor(Math.abs(code) * share) + 0.51)),
    ),
  ]);
  const broken = [0, 1e-30, 1e-42, 3e38, Infinity, NaN].flatMap((value) => [
    Array(K).fill(value),
    columns[0].with(0, value),
  ]);
  const x = floatTensor(Float32Array.from([...aligned, ...broken].flat()), [aligned.length + broken.length, K]);
  const [codes] = Object.values(
    await runOnce(
      probed(file, (nodes) => [producer(nodes, producer(nodes, 'layer_product')?.input[0] ?? '').input[0]]),
      { x },
    ),
  );
  const rows = Array.from({ length: x.dims[0] }, (_, r) => [...codes.data.subarray(r * K, (r + 1) * K)]);
  expect(Math.max(...rows.map((row) => row.reduce((sum, code) => sum + code ** 2, 0)))).toBeLessThanOrEqual(
    cast.scale.squares,
  );
  const furthest = Math.max(
    ...rows.flatMap((row) => columns.map((q) => Math.abs(q.reduce((sum, code, k) => sum + code * row[k], 0)))),
  );
  expect([furthest <= report.audit.layers[0].max, furthest > 0.95 * 1023]).toEqual([true, true]);

  const attacked = new Project({
    ...project.parts,
    evaluation: dataset({ x: floatTensor(x.data.slice(0, aligned.length * K), [aligned.length, K]) }),
  });
  const { totals } = await new OverflowStudy(attacked).simulate(recipe(), { mode: 'wrap', samples: aligned.length });
  expect(totals.constrained).toEqual({ sums: 8 * aligned.length, overflowed: 0 });
  expect(auditFile(file, 'q', { accumulator: 10 })).toMatchObject({ verdict: 'unsafe', witness: { layer: 'layer' } });
});

it.each([
  ['one tile', () => single(cpu), {}],
  ['tiles', () => single(cpu), { tile: 20 }],
  [
    'patches',
    () => PROJECTS.separable(cpu),
    { tile: 7, include: [], overrides: { depthwise: 'float', pointwise: 'float' } },
  ],
])('refuses a file in which any node or constant of the quantizer was altered: %s', async (_, open, fields) => {
  const { file, report } = await open().measure(recipe(fields));
  const verdictAfter = (alter) => {
    const proto = decodeModel(file.slice(), 'q');
    alter(proto.graph);
    return auditProto(proto, 'q', report.recipe).verdict;
  };
  const { node, initializer } = decodeModel(file, 'q').graph;
  const own = (list) => [...list.keys()].filter((i) => list[i].name.includes('_cast_'));
  expect([verdictAfter(() => 0), own(node).length > 15]).toEqual(['safe', true]);
  for (const i of own(node))
    expect(
      verdictAfter((graph) => (graph.node[i].opType = 'Sub')),
      node[i].name,
    ).not.toBe('safe');
  for (const i of own(initializer)) {
    const tensor = readTensor(initializer[i]);
    const data = tensor.data.map((value, at) =>
      at > 0 ? value : typeof value === 'bigint' ? value + 1n : value === 127 ? 126 : value + 1,
    );
    expect(
      verdictAfter((graph) => (graph.initializer[i] = makeTensor(initializer[i].name, { ...tensor, data }))),
      initializer[i].name,
    ).not.toBe('safe');
  }
});

it('is refused for an export that cannot find a scale at run time', async () => {
  const { model } = single(cpu).parts;
  for (const format of ['qonnx', 'npz'])
    expect(await exportRefusal(model, recipe(), format)).toMatch(/^the norm bound needs a graph/);
  expect(await exportRefusal(model, recipe(), 'nbits')).toBeNull();
});

it('puts both of attention’s products under the guarantee', async () => {
  // The keys have a large constant part, which the softmax ignores and which would fill their norm.
  const model = buildModel((g, w) => {
    const x = g.input('x', 'float32', ['n', 2, 40, 8]);
    const [q, k, v] = [0, 1, 2].map(() => g.node('Tanh', [g.node('MatMul', [x, w(8, 8)])]));
    const keys = g.node('Transpose', [g.node('Add', [k, g.constant('c', floatTensor(Float32Array.of(50), [1]))])], {
      perm: [0, 1, 3, 2],
    });
    return g.node('MatMul', [g.node('Softmax', [g.node('MatMul', [q, keys], {}, 'scores')]), v], {}, 'mixing');
  });
  const project = projectOf(cpu, model, (seed) => ({ x: randomTensor([6, 2, 40, 8], seed) }));
  const [without, { file, report }] = [
    await project.measure(recipe({ accumulator: 16 })),
    await project.measure(recipe({ accumulator: 16, include: ['attention', 'head'] })),
  ];
  const { covered, total } = report.audit.coverage.multiplyAccumulates;
  expect([report.audit.verdict, covered, without.report.audit.layers.length]).toEqual(['safe', total, 3]);
  expect(report.metric.quantized).toBeGreaterThan(26);
  expect(auditFile(file, 'q', { accumulator: 15 }).layers.slice(3)).toMatchObject([
    { name: 'scores', max: 32767, overflowing: 1 },
    { name: 'mixing', max: 520 * 63 },
  ]);

  // With every token alike, queries lie along keys, shares are even, and all values pull one way.
  const x = floatTensor(new Float32Array(2 * 40 * 8).fill(100), [1, 2, 40, 8]);
  const [sums] = Object.values(
    await runOnce(
      probed(file, () => ['mixing_sums']),
      { x },
    ),
  );
  const furthest = Math.max(...sums.data.map(Math.abs));
  expect([sums.data.every(Number.isInteger), furthest <= 32767, furthest > 32000]).toEqual([true, true, true]);
});

it('previews the error that is then measured, though it rounds no input', async () => {
  const project = single(cpu);
  const recipes = [9, 11, 13].flatMap((accumulator) => [null, 16].map((tile) => recipe({ accumulator, tile })));
  for (const { recipe: each, totals } of await project.preview(recipes)) {
    const { report } = await project.measure(each);
    expect(Math.abs(Math.log2(totals.relativeError / report.totals.relativeError))).toBeLessThan(0.5);
    expect(totals.accumulatorBits).toBe(each.accumulator);
  }
  await project.dispose();
});
