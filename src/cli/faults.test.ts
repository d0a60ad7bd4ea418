import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { readBytes } from '../base/files';
import { safetensorsFile } from '../hf/testing/folders';
import { loadModel } from '../io/load-model';
import { writeOutputs } from '../io/node/files';
import { openModelFiles } from '../io/node/sources';
import { buildProto, randomTensor } from '../model/testing/graphs';
import { makeExternal } from '../model/testing/oddities';
import { encodeModel } from '../onnx/write';
import { sweepJson } from '../studies/sweep/file';
import { sampleSweep } from '../studies/sweep/testing/sample';
import { note, print, printJson, progressMeter } from './terminal';

const root = mkdtempSync(join(tmpdir(), 'tightbit-'));
afterAll(() => rmSync(root, { recursive: true }));
const at = (name) => join(root, name);

function place(name) {
  mkdirSync(dirname(at(name)), { recursive: true });
  return at(name);
}
const write = (name, content) => writeFileSync(place(name), content);
const contents = (folder) =>
  readdirSync(at(folder)).map((name) => [name, readFileSync(at(`${folder}/${name}`), 'utf8')]);
const dense = () => buildProto((g, w) => g.node('MatMul', [g.input('x', 'float32', ['n', 64]), w(64, 64)]));

describe('a write that fails', () => {
  beforeAll(async () => {
    await build({ configFile: 'vite.node.config.ts', logLevel: 'error', build: { outDir: at('dist/cli') } });
    symlinkSync(resolve('node_modules'), at('node_modules'), 'junction');
    write('package.json', '{"type":"module"}');
    write('m.onnx', encodeModel(dense()));
    write('s.json', sweepJson(sampleSweep()));
  });

  test.skipIf(process.platform === 'win32').each([
    ['quantize', 'm.onnx --method rtn --activations float --backend cpu --report quantize/report.json'],
    ['merge', 's.json --csv merge/points.csv'],
  ])('ends %s with one line and exit code 2, and changes nothing', (command, rest) => {
    write(`${command}/out`, 'earlier');
    const line = `ulimit -f 1 && exec "$0" dist/cli/tightbit.js ${command} ${rest} --out ${command}/out`;
    const { status, stdout, stderr } = spawnSync('sh', ['-c', line, process.execPath], { cwd: root, encoding: 'utf8' });
    const said = stderr.split('\n').filter((text) => !/^ *\d+% |synthetic|^$/i.test(text));
    expect(said).toEqual([`tightbit: ${command}/out: cannot be written: file too large`]);
    expect([status, stdout]).toEqual([2, '']);
    expect(contents(command)).toEqual([['out', 'earlier']]);
  });

  test('keeps the first output back when the second fails', () => {
    write('pair/first', 'earlier');
    const outputs = ['pair/first', 'pair/gone/second'].map((name) => ({ path: at(name), content: 'new' }));
    expect(() => writeOutputs(outputs)).toThrow('second: cannot be written: no such file or directory');
    expect(contents('pair')).toEqual([['first', 'earlier']]);
  });

  test('is not led elsewhere by a link in the place of its temporary file', () => {
    write('private/file', 'private');
    symlinkSync(at('private/file'), place(`shared/.tightbit-${process.pid}-0.tmp`));
    writeOutputs([{ path: at('shared/out'), content: 'new' }]);
    expect([...contents('shared'), ...contents('private')].flat()).toEqual(['out', 'new', 'file', 'private']);
  });
});

describe("a model's files", async () => {
  const open = async (name) => loadModel(await openModelFiles(at(name)));
  const SHARD = 'model-00001-of-00001.safetensors';
  const INDEX = 'model.safetensors.index.json';
  const index = (shard) => JSON.stringify({ weight_map: { w: shard } });
  write(SHARD, await readBytes(safetensorsFile('', { w: randomTensor([2, 2]) })));

  test('external data may be a link inside the folder, but not out of it', async () => {
    const proto = dense();
    const data = makeExternal(proto.graph.initializer[0], { location: 'w.bin' });
    for (const name of ['w.bin', 'inner/blobs/.w']) write(name, data);
    for (const folder of ['inner', 'outer']) write(`${folder}/m.onnx`, encodeModel(proto));
    symlinkSync(at('inner/blobs/.w'), at('inner/w.bin'));
    symlinkSync(at('w.bin'), at('outer/w.bin'));
    for (const name of ['', '/m.onnx']) {
      expect((await open(`inner${name}`)).layers).toHaveLength(1);
      await expect(open(`outer${name}`)).rejects.toThrow("w.bin: leads out of the model's folder");
    }
  });

  test('an index names no shard outside its folder', async () => {
    for (const shard of [`../${SHARD}`, at(SHARD)]) {
      write(`named/${INDEX}`, index(shard));
      for (const name of ['named', `named/${INDEX}`])
        await expect(open(name)).rejects.toThrow('does not lie beside it');
    }
  });

  test('a shard is no link out of the folder', async () => {
    write(`linked/${INDEX}`, index(SHARD));
    symlinkSync(at(SHARD), at(`linked/${SHARD}`));
    for (const name of ['linked', `linked/${INDEX}`]) await expect(open(name)).rejects.toThrow('leads out');
  });
});

describe('names in the terminal', () => {
  const NAME = 'a\x1b]0;title\x07\x9b2J\x7f\u202e\u2028\r\nb';

  function shown(show) {
    const written = [];
    for (const stream of [process.stdout, process.stderr]) {
      vi.spyOn(stream, 'write').mockImplementation((text) => written.push(text) > 0);
    }
    show();
    vi.restoreAllMocks();
    return written.at(-1);
  }

  test.each([
    ['results', () => print([NAME])],
    ['remarks', () => note(NAME)],
    ['progress', () => progressMeter().show({ phase: 'reading', detail: NAME, fraction: 0 })],
  ])('stay one line of plain text in %s', (_, show) => {
    expect(shown(show)).toMatch(/^[ -~]*title +2J +b\n?$/);
  });

  test('are escaped in JSON, which still gives them back', () => {
    const text = shown(() => printJson({ name: NAME }));
    expect(text).toMatch(/^[ -~\n]+$/);
    expect(JSON.parse(text)).toEqual({ name: NAME });
  });
});
