import { create } from '@bufbuild/protobuf';
import { Command } from 'commander';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { writeNpy } from '../base/numpy';
import { dataOptionsSchema } from '../data/options';
import { isRemote, openModelFiles } from '../io/node/sources';
import { buildProto, randomTensor } from '../model/testing/graphs';
import { StringStringEntryProtoSchema } from '../onnx/generated/onnx_pb';
import { encodeModel } from '../onnx/write';
import { dataFlags, dataOptionsOf } from './data-flags';
import { addQuantize } from './quantize';
import { addSweep } from './sweep';

const folder = mkdtempSync(join(tmpdir(), 'tightbit-'));
afterAll(() => rmSync(folder, { recursive: true }));
const at = (name) => join(folder, name);

function write(name, content) {
  mkdirSync(dirname(at(name)), { recursive: true });
  writeFileSync(at(name), content);
  return at(name);
}

/** Writes a model whose first weight is in `location`, and returns that weight's bytes. */
function writeModel(name, location) {
  const proto = buildProto((g, w) =>
    [0, 1].reduce((x) => g.node('MatMul', [x, w(8, 8)]), g.input('x', 'float32', ['n', 8])),
  );
  const [weight] = proto.graph.initializer;
  const { rawData } = weight;
  const externalData = [create(StringStringEntryProtoSchema, { key: 'location', value: location })];
  if (location) Object.assign(weight, { rawData: new Uint8Array(), dataLocation: 1, externalData });
  write(name, encodeModel(proto));
  return rawData;
}

async function tightbit(line) {
  const program = new Command().exitOverride();
  for (const add of [addQuantize, addSweep]) add(program);
  const streams = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  try {
    const words = `${line} --backend cpu`.split(' ').map((word) => (word.startsWith('./') ? at(word) : word));
    await program.parseAsync(words, { from: 'user' });
    const [stdout, stderr] = streams.map(({ mock }) => mock.calls.map(([text]) => text).join(''));
    return { stdout, stderr };
  } finally {
    vi.restoreAllMocks();
  }
}

writeModel('plain/m.onnx', '');
write('data/x.npy', writeNpy(randomTensor([32, 8])));

test('a file brings its external data and tokenizer, and they are never overwritten', async () => {
  write('a/sub/w.bin', writeModel('a/m.onnx', 'sub/w.bin'));
  write('a/tokenizer.json', '{}');
  writeModel('a/other.onnx', '');
  const files = await openModelFiles(at('a/m.onnx'));
  expect(files.map(({ name }) => basename(name))).toEqual(['m.onnx', 'w.bin', 'tokenizer.json']);
  await expect(tightbit('quantize ./a/m.onnx --synthetic --out ./a/sub/w.bin')).rejects.toThrow('would overwrite');
});

test('neither a path nor a link leaves the folder', async () => {
  write('w.bin', writeModel('b/m.onnx', '../w.bin'));
  await expect(openModelFiles(at('b/m.onnx'))).rejects.toThrow("must lie in the model's folder");
  writeModel('c/m.onnx', 'up/w.bin');
  symlinkSync(folder, at('c/up'), 'junction');
  for (const path of ['c/m.onnx', 'c']) await expect(openModelFiles(at(path))).rejects.toThrow('leads out');
});

test('only what cannot be a path is a Hub name', () => {
  const sources = ['owner/model-1.5B', 'http://127.0.0.1/m.onnx', 'src/typo', 'typo/m.onnx', './a/b', 'model'];
  expect(sources.map(isRemote)).toEqual([true, true, false, false, false, false]);
});

test('a model comes from a URL, and the one set in a folder is split', async () => {
  const server = createServer((request, response) =>
    request.url === '/m.onnx' ? response.end(readFileSync(at('plain/m.onnx'))) : response.writeHead(404).end(),
  );
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `http://127.0.0.1:${server.address().port}`;
  const { stdout } = await tightbit(`quantize ${host}/m.onnx --calib ./data --out ./q.onnx`);
  expect(stdout).toContain('on the evaluation samples');
  await expect(tightbit(`quantize owner/absent --hub ${host} --synthetic --out ./q.onnx`)).rejects.toThrow('absent');
});

test('without data, only rounding runs unasked, and its figures are marked', async () => {
  await expect(tightbit('quantize ./plain --out ./q.onnx')).rejects.toThrow('no samples');
  const { stdout } = await tightbit('quantize ./plain --method rtn --activations float --out ./q.onnx');
  expect(stdout).toContain('on the synthetic samples');
  expect((await tightbit('quantize ./data/x.npy --activations float --out ./q.onnx')).stderr).toContain('Weight-only');
});

test('a sweep says which points it leaves out', async () => {
  const grid = '--method rtn --weights int4,mxfp4_e2m1 --accumulator 16 --measure none';
  const { stderr } = await tightbit(`sweep ./plain --calib ./data ${grid} --out ./s.json`);
  expect(stderr).toContain("Left out 1 of the grid's points: an integer accumulator needs integer weights");
});

test('every data option has a flag', () => {
  const command = dataFlags().reduce((sofar, flag) => sofar.addOption(flag), new Command());
  const fields = Object.keys(dataOptionsSchema.shape).filter((field) => field !== 'version');
  expect(command.options.map((flag) => flag.attributeName()).sort()).toEqual(fields.sort());
  command.parse('--image-size 8x6 --pixel-scale 1/4 --mean 1,2 --label-column 1 --header false'.split(' '), {
    from: 'user',
  });
  expect(dataOptionsOf(command.opts())).toMatchObject({
    imageSize: [8, 6],
    pixelScale: 0.25,
    mean: [1, 2],
    labelColumn: '1',
    header: false,
    split: true,
  });
});
