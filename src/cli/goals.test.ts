import { Command } from 'commander';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { auditFile } from '../audit/audit';
import { writeNpz } from '../base/numpy';
import { buildProto, randomTensor } from '../model/testing/graphs';
import { encodeModel } from '../onnx/write';
import { addAllocate } from './allocate';
import { addQuantize } from './quantize';
import { addSeek } from './seek';

const folder = mkdtempSync(join(tmpdir(), 'tightbit-'));
const at = (name: string) => join(folder, name);
const readJson = (name: string) => JSON.parse(readFileSync(at(name), 'utf8'));

async function tightbit(name: string, line: string) {
  const program = new Command().exitOverride().configureOutput({ outputError: () => undefined });
  for (const add of [addSeek, addAllocate, addQuantize]) add(program);
  const words = `${name} m.onnx --calib x.npz --split false --backend cpu ${line}`.split(' ');
  const stdout = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  try {
    await program.parseAsync(
      words.map((word) => (/\.(onnx|npz|json)$/.test(word) ? at(word) : word)),
      { from: 'user' },
    );
    return { text: stdout.mock.calls.map(([text]) => text).join(''), status: process.exitCode ?? 0 };
  } finally {
    vi.restoreAllMocks();
    process.exitCode = undefined;
  }
}

beforeAll(async () => {
  const proto = buildProto((g, w) =>
    [0, 1, 2].reduce((x, l) => g.node('MatMul', [x, w(16, 16)], {}, `layer${l}`), g.input('x', 'float32', ['n', 16])),
  );
  writeFileSync(at('m.onnx'), encodeModel(proto));
  writeFileSync(at('x.npz'), await writeNpz({ x: randomTensor([100, 16]) }));
});
afterAll(() => rmSync(folder, { recursive: true }));

test('seek writes the answer with the runs that prove it', async () => {
  const { text, status } = await tightbit('seek', '--tolerance 0.1% --tile 8 --out a.onnx --report a.json');
  const { recipe, metric, seek } = readJson('a.json');
  expect(status).toBe(0);
  expect(text).toContain(`has ${recipe.accumulator} bits`);
  expect(metric.quantized).toBeGreaterThanOrEqual(30);
  const narrower = seek.steps.filter((step) => step.recipe.accumulator === recipe.accumulator - 1);
  expect(narrower).toMatchObject([{ meets: false, recipe: { auto: true } }]);
  expect(auditFile(readFileSync(at('a.onnx')), 'a.onnx', { ...recipe, tile: 8 }).safe).toBe(true);
});

test('a hardware preset fills in P and T', async () => {
  await tightbit('seek', '--hardware 16x32 --out b.onnx --report b.json');
  expect(readJson('b.json').recipe).toMatchObject({ accumulator: 16, tile: 32 });
});

test('a goal out of reach exits 1 and writes nothing', async () => {
  const { text, status } = await tightbit('seek', '--tolerance 0.000001 --method rtn --out c.onnx');
  expect(text).toContain('No setting meets the goal');
  expect([status, existsSync(at('c.onnx'))]).toEqual([1, false]);
});

test.each([
  ['seek', '--out d.onnx', /needs a goal/],
  ['seek', '--tolerance 1 --hardware 16 --out d.onnx', /cannot be used with/],
  ['seek', '--tolerance lots --out d.onnx', /percentage/],
  ['allocate', '--budget 10 --out d.json', /smallest possible size is [\d,]+ bytes/],
])('%s %s is refused', (name, line, cause) => expect(tightbit(name, line)).rejects.toThrow(cause));

test('quantize meets the budget with the recipe that allocate wrote', async () => {
  await tightbit('allocate', '--budget 1.6kB --out r.json');
  await tightbit('quantize', '--recipe r.json --out e.onnx --report e.json');
  expect(Object.keys(readJson('r.json').overrides)).toContain('layer0');
  expect(readJson('e.json').size.packedBytes).toBeLessThanOrEqual(1600);
});
