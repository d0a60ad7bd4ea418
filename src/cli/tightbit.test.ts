import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { softwareGpuEnvironment } from '../../tools/chromium.mjs';
import { writeNpz } from '../base/numpy';
import { gaussianArray, seededRandom } from '../base/random';
import { floatTensor, sizeOf } from '../base/tensor';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { encodeModel } from '../onnx/write';

const folder = mkdtempSync(join(tmpdir(), 'tightbit-'));
const at = (name) => join(folder, name);
const program = at('dist/cli/tightbit.js');
const env = { ...process.env, ...softwareGpuEnvironment() };
const tightbit = (line) =>
  spawnSync(process.execPath, [program, ...line.split(' ')], { cwd: folder, env, encoding: 'utf8' });
const readJson = (name) => JSON.parse(readFileSync(at(name), 'utf8'));
const QUANTIZE = 'quantize m.onnx --calib calib.npz';

beforeAll(async () => {
  // A build of its own, laid out like an installed package, so that the tests never run a stale one.
  const vite = ['node_modules/vite/bin/vite.js', 'build', '-c', 'vite.node.config.ts', '--outDir', at('dist/cli')];
  const build = spawnSync(process.execPath, vite, { encoding: 'utf8' });
  expect(build.status, build.stderr).toBe(0);
  symlinkSync(resolve('node_modules'), at('node_modules'), 'junction');
  writeFileSync(at('package.json'), '{"type":"module"}');
  mkdirSync(at('dist/site'));
  writeFileSync(at('dist/site/index.html'), 'the page');

  const random = seededRandom(1);
  const noise = (...dims) => floatTensor(gaussianArray(sizeOf(dims), random), dims);
  const g = new GraphBuilder();
  let x = g.input('x', 'float32', ['n', 24]);
  for (const name of ['first', 'second', 'last']) {
    x = g.node('Tanh', [g.node('MatMul', [x, g.constant('w', noise(24, 24))], {}, name)]);
  }
  g.output(x, 'float32', ['n', 24]);
  writeFileSync(at('m.onnx'), encodeModel(makeModel(g.build())));
  writeFileSync(at('calib.npz'), await writeNpz({ x: noise(64, 24) }));
  writeFileSync(at('eval.npz'), await writeNpz({ x: noise(16, 24) }));
  writeFileSync(at('narrow.npz'), await writeNpz({ x: noise(4, 5) }));
  writeFileSync(at('typo.json'), '{"metod":"rtn"}');
  writeFileSync(at('p.tightbit'), 'PK');
});

afterAll(() => rmSync(folder, { recursive: true }));

describe('tightbit', () => {
  it('fails a build by its loss or its verdict, and still writes the files', () => {
    const run = (flags) => tightbit(`${QUANTIZE} --backend cpu --weights int8 --out b.onnx ${flags}`);
    expect(run('--accumulator 24 --max-loss 5% --certificate b.json').status).toBe(0);
    expect(tightbit('audit b.onnx --accumulator 24 --certificate again.json').status).toBe(0);
    expect(readJson('again.json')).toEqual(readJson('b.json'));

    const ruined = run('--accumulator 8 --max-loss 5');
    expect([ruined.status, ruined.stdout]).toEqual([
      1,
      expect.stringMatching(/^Ruined: [^]*Try: --accumulator 15\n[^]*Failed: the loss is/),
    ]);
    const blind = run('--weight-scale tile --tile 12 --accumulator 12 --constraint naive --method rtn --max-loss 50');
    expect([blind.status, blind.stdout]).toEqual([
      1,
      expect.stringMatching(/Witness: [^]*\n\nFailed: the verdict is unsafe\.\n$/),
    ]);
    const unproven = tightbit('audit b.onnx --accumulator 32');
    expect([unproven.status, unproven.stdout]).toEqual([1, expect.stringMatching(/Unproven: 2 integer layers/)]);
  });

  it('trains from a table, and the file passes the audit at its P', () => {
    const rows = Array.from(
      { length: 200 },
      (_, i) => `${Math.sin(i)},${Math.cos(3 * i)},${Math.sin(i) > 0 ? 'up' : 'down'}`,
    );
    writeFileSync(at('rows.csv'), ['a,b,label', ...rows].join('\n'));
    const { status, stderr } = tightbit(
      'train rows.csv --method a2q --accumulator 11 --steps 60 --from-float --out t.onnx --report t.json',
    );
    expect(status, stderr).toBe(0);
    expect(readJson('t.json')).toMatchObject({
      version: 1,
      fromFloat: true,
      plan: { epInit: true },
      audit: { safe: true },
    });
    expect(readJson('t.json').checkpoints.at(-1).metric).toBeGreaterThan(0.85);
    expect(tightbit('audit t.onnx --accumulator 11').status).toBe(0);

    const wild = tightbit('train rows.csv --learning-rate 1000 --steps 40 --out wild.onnx');
    expect([wild.status, readdirSync(folder).includes('wild.onnx')]).toEqual([2, false]);
    expect(wild.stderr).toMatch(/tightbit: Float: Diverged by step \d+/);
  });

  it('inspects a model', () => {
    expect(tightbit('inspect m.onnx').stdout).toContain('x: float32 [n, 24]');
    expect(JSON.parse(tightbit('inspect m.onnx --json').stdout).layers[0]).toMatchObject({ name: 'first', inputs: 24 });
  });

  it('writes a file that passes the audit at its own width only, and repeats a run from its report', () => {
    const run = tightbit(`${QUANTIZE} --eval eval.npz --accumulator 12 --tile 8 --out q.onnx --report q.json`);
    expect(run.status, run.stderr).toBe(0);
    expect(run.stdout).toContain('Safe: no input overflows');
    expect(run.stderr).toMatch(/^( *\d+% .*\n)+$/);
    const { recipe, audit, evaluatedOn } = readJson('q.json');
    expect([recipe.accumulator, recipe.tile, evaluatedOn]).toEqual([12, 8, 'evaluation']);

    const safe = tightbit('audit q.onnx --accumulator 12 --tile 8 --json');
    expect([safe.status, JSON.parse(safe.stdout)]).toEqual([0, audit]);
    expect(tightbit('audit q.onnx --accumulator 11 --tile 8').status).toBe(1);
    expect(tightbit('audit q.onnx --accumulator 12').status).toBe(1);

    const again = tightbit(`${QUANTIZE} --eval eval.npz --recipe q.json --out again.onnx`);
    expect(again.status).toBe(0);
    expect(again.stderr).not.toContain('another score');
    expect(tightbit(`${QUANTIZE} --recipe q.json --out other.onnx`).stderr).toContain('q.json has another score');
    expect(readFileSync(at('again.onnx'))).toEqual(readFileSync(at('q.onnx')));
    const flags = '--tile none --bias-correction false --include head --backend webgpu';
    const changed = tightbit(`${QUANTIZE} --recipe q.json ${flags} --out r.onnx --report r.json`);
    expect(changed.status, changed.stderr).toBe(0);
    expect(readJson('r.json').backend).toBe('webgpu');
    expect(readJson('r.json').recipe).toEqual({ ...recipe, tile: null, biasCorrection: false, include: ['head'] });
  });

  it.each([
    ['quantise', "unknown command 'quantise'"],
    ['inspect missing.onnx', 'missing.onnx: no such file'],
    ['inspect calib.npz', 'calib.npz: samples or other arrays, not a model'],
    ['inspect p.tightbit', 'p.tightbit: a saved project'],
    [`${QUANTIZE} --out o --recipe p.tightbit`, 'p.tightbit: a saved project'],
    [`${QUANTIZE} --out o.npz`, 'o.npz: the format qdq is no such file'],
    [`${QUANTIZE} --out o.onnx --format npz`, 'o.onnx: the format npz is no such file'],
    ['simulate m.onnx --calib calib.npz', '--accumulator'],
    ['audit m.onnx --accumulator 16', 'm.onnx: has no integer layer'],
    [QUANTIZE, '--out'],
    ['quantize m.onnx --out o', 'no samples; give --calib or --synthetic'],
    [`${QUANTIZE} --out o --metod rtn`, "unknown option '--metod'"],
    [`${QUANTIZE} --out o --weights int9`, 'Choose from int2'],
    [`${QUANTIZE} --out o --accumulator 7`, '--accumulator'],
    [`${QUANTIZE} --out o --accumulator 16 --activations float`, 'needs integer activations'],
    // The model is missing, so these are refused before it is even opened.
    ['quantize no.onnx --calib no.npz --out o --accumulator 16 --weights mxfp4_e2m1', 'needs integer weights'],
    ['quantize no.onnx --calib no.npz --out o --accumulator 16 --weights mxint4 --tile 64', 'inside a tile'],
    [`${QUANTIZE} --out o --recipe typo.json`, 'typo.json: Unrecognized key'],
    [`${QUANTIZE} --out o --eval narrow.npz`, 'narrow.npz: "x" has shape [4, 5]'],
    [`${QUANTIZE} --out o --report nowhere/r.json`, 'cannot write in nowhere'],
    [`${QUANTIZE} --out o --report ./o`, 'would overwrite the output o'],
    [`${QUANTIZE} --out ./m.onnx`, 'would overwrite the input m.onnx'],
    [`${QUANTIZE} --out dist`, 'dist: not a regular file'],
  ])('refuses "%s" in one line and writes nothing', (line, message) => {
    const before = readdirSync(folder);
    const { status, stdout, stderr } = tightbit(line);
    expect(stderr).toContain(message);
    expect([status, stdout, stderr.trimEnd().split('\n').length]).toEqual([2, '', 1]);
    expect(readdirSync(folder)).toEqual(before);
  });

  it('serves the page, isolated, on loopback, and refuses a port that is taken', async () => {
    const server = spawn(process.execPath, [program, '--port', '0']);
    onTestFinished(() => void server.kill());
    const [url, port] = /http:\/\/127\.0\.0\.1:(\d+)\//.exec(await once(server.stdout, 'data'));
    const response = await fetch(url);
    expect(await response.text()).toBe('the page');
    expect(response.headers.get('cross-origin-opener-policy')).toBe('same-origin');
    expect(response.headers.get('cross-origin-embedder-policy')).toBe('require-corp');
    expect((await fetch(`${url}missing.js`)).status).toBe(404);
    expect(tightbit(`--port ${port}`)).toMatchObject({ status: 2, stderr: expect.stringContaining('already in use') });
  });
});
