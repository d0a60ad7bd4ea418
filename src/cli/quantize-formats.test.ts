import { Command } from 'commander';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { readBytes } from '../base/files';
import { Project } from '../engine/project';
import { randomFolder, TINY_LLAMA } from '../hf/testing/folders';
import { parseRecipe } from '../recipe/parse';
import { addAudit } from './audit';
import { addQuantize } from './quantize';
import { addSeek } from './seek';

const QUANTIZE =
  'quantize @llama --synthetic --calibration-samples 2 --evaluation-samples 2 --backend cpu --method rtn';
let root: string;
const at = (name: string) => join(root, name);
const text = (name: string) => readFileSync(at(name), 'utf8');
const written = () =>
  (readdirSync(root, { recursive: true }) as string[]).filter((name) => !/^llama/.test(name)).sort();

/** Runs a command line, in which `@` stands for the test's folder, and returns what it printed. */
async function run(line: string) {
  const printed: unknown[] = [];
  vi.spyOn(process.stdout, 'write').mockImplementation((chunk) => printed.push(chunk) > 0);
  vi.spyOn(process.stderr, 'write').mockImplementation(() => true);
  const program = new Command().exitOverride();
  [addQuantize, addAudit, addSeek].forEach((add) => add(program));
  const words = line.split(' ').map((word) => word.replace('@', `${root}/`));
  await program.parseAsync(words, { from: 'user' });
  return printed.join('');
}

beforeEach(async () => {
  root = mkdtempSync(join(tmpdir(), 'tightbit-'));
  mkdirSync(at('llama'));
  for (const file of randomFolder({ ...TINY_LLAMA, num_hidden_layers: 1 })) {
    writeFileSync(at(`llama/${file.name}`), await readBytes(file));
  }
});

afterEach(() => {
  vi.restoreAllMocks();
  rmSync(root, { recursive: true });
});

test.each(['qdq', 'qonnx', 'nbits'])(
  'audit reads %s with external data, which the certificate names',
  async (format) => {
    const flags = `--accumulator 14 --format ${format} --external-data --out @q.onnx --report @q.json --html @q.html`;
    expect(await run(`${QUANTIZE} ${flags}`)).toMatch(/in 2 files.*Safe.*To load it/s);
    expect(written()).toEqual(['q.html', 'q.json', 'q.onnx', 'q.onnx_data']);
    expect(text('q.html')).not.toContain('no key-value cache');
    const report = JSON.parse(text('q.json'));
    expect(report.recipe.format).toBe(format);
    expect(report.export.audit.safe).toBe(true);
    expect(JSON.parse(await run('audit @q.onnx --accumulator 14 --json'))).toEqual(report.export.audit);
    for (const name of ['q.onnx', 'q.onnx_data']) {
      expect(text('q.html')).toContain(
        createHash('sha256')
          .update(readFileSync(at(name)))
          .digest('hex'),
      );
    }
  },
);

test('compressed-tensors fills a folder, and its report repeats the run in the same format', async () => {
  await run(`${QUANTIZE} --format compressed-tensors --out @a/ --report @a.json`);
  mkdirSync(at('b'));
  await run(`${QUANTIZE} --recipe @a.json --out @b`);
  expect(written().filter((name) => name.startsWith('b/'))).toEqual(['b/config.json', 'b/model.safetensors']);
  expect(readFileSync(at('b/model.safetensors')).equals(readFileSync(at('a/model.safetensors')))).toBe(true);
  // Everywhere else it opens as the run that was measured.
  expect(parseRecipe(JSON.parse(text('a.json')).recipe).format).toBe('qdq');
});

test.each([
  ['--format qonnx --weights nf4 --out @q.onnx --html @q.html', /cannot be written as qonnx: nf4 weights/],
  ['--format compressed-tensors --hadamard 8 --out @q', /set Hadamard to none/],
  ['--format compressed-tensors --out @llama', /needs a new or empty folder/],
  ['--format npz --external-data --out @q.npz', /external data is for the ONNX formats/],
  ['--format gguf --out @q.gguf', /qdq, integer, nbits, qonnx, hls4ml, c, compressed-tensors, npz/],
  ['--out @q.onnx --html @q.onnx_data', /would overwrite the output/],
  ['--out @q.onnx --html @missing/q.html', /cannot write in/],
])('%s is refused before the run, and leaves nothing', async (flags, cause) => {
  const measure = vi.spyOn(Project.prototype, 'measure');
  await expect(run(`${QUANTIZE} ${flags}`)).rejects.toThrow(cause);
  expect([measure.mock.calls, written()]).toEqual([[], []]);
});

test('a folder is taken back when a report cannot be written', async () => {
  mkdirSync(at('reports'));
  const { measure } = Project.prototype;
  vi.spyOn(Project.prototype, 'measure').mockImplementation(function (this: Project, ...given) {
    rmSync(at('reports'), { recursive: true });
    return measure.apply(this, given);
  });
  await expect(run(`${QUANTIZE} --format compressed-tensors --out @q --html @reports/q.html`)).rejects.toThrow(
    'q.html',
  );
  expect(written()).toEqual([]);
});

test('commands that write only QDQ refuse another format', async () => {
  await expect(run('seek @llama --hardware 16 --format nbits --out @q.onnx')).rejects.toThrow('Choose from qdq.');
});
