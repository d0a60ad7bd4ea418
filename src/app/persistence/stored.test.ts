// The samples in testing/v1 are what version 1 wrote. They never change: a new version adds a folder of its own.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { unzip, zipOf } from '../../base/testing/zip';
import { fuzz, mutateBytes, mutateJson, mutateText } from '../../base/testing/mutate';
import { parseRecipe } from '../../recipe/parse';
import { exactJson, parseReport } from '../../report/stored';
import { parseSweep } from '../../studies/sweep/file';
import { readArchive, writeArchive } from './archive';
import { hashOf, parseLink } from './link';
import { parseRecord } from './record';

const bytesOf = (name: string) => new Uint8Array(readFileSync(new URL(`testing/v1/${name}`, import.meta.url)));
const jsonOf = (bytes: Uint8Array) => JSON.parse(new TextDecoder().decode(bytes));
const open = (bytes: Uint8Array) => readArchive({ name: 'p.tightbit', blob: new Blob([bytes]) });
const [recipe, report, sweep] = ['recipe', 'report', 'sweep'].map((name) => jsonOf(bytesOf(`${name}.json`)));
const migrated = { ...sweep, version: 2 };
const members = await unzip(bytesOf('project.tightbit'));
const stored = jsonOf(members['project.json']);
const LINK =
  '#v=1&model=owner%2Fname&hub=https%3A%2F%2Fmirror.example&recipe=%7B%22method%22%3A%22optq%22%2C%22accumulator%22%3A12%2C%22tile%22%3A4%2C%22overrides%22%3A%7B%22second%22%3A%7B%22weights%22%3A%22int3%22%7D%7D%7D';

describe('version 1 opens whole', () => {
  test('a recipe, a report and a sweep', () => {
    expect(parseRecipe(recipe)).toMatchObject(recipe);
    expect(parseReport(report, 'report')).toMatchObject(report);
    expect(parseSweep(sweep, 'sweep')).toMatchObject(migrated);
  });

  test('a link, whose missing fields keep the defaults that they had', () => {
    const link = parseLink(LINK);
    expect(link).toMatchObject({
      page: 'studio',
      origin: { model: 'owner/name', hub: 'https://mirror.example' },
      recipe,
    });
    expect(hashOf(link)).toBe(LINK);
    expect(parseLink('#v=1&page=train&demo=sotu-llama&recipe=%7B%7D')).toMatchObject({
      page: 'train',
      origin: { demo: 'sotu-llama' },
      recipe: { method: 'fit', accumulator: null, tile: null, overrides: {} },
    });
  });

  test('a project, also after it is saved again', async () => {
    const { record, files, losses } = await open(bytesOf('project.tightbit'));
    expect(losses).toEqual([]);
    expect(record).toMatchObject({
      name: 'tiny.onnx',
      recipe,
      pins: [recipe],
      sweep: migrated,
      reports: stored.reports,
    });
    expect(record.reports[0]).toMatchObject(report);
    expect(new Uint8Array(await files.model[0].blob.arrayBuffer())).toEqual(members['model/0-tiny.onnx']);
    const again = await readArchive({ name: 'again', blob: await writeArchive(record, files) });
    expect(again.record).toEqual(record);
    expect(await again.files.evaluation[0].blob.text()).toBe(await files.evaluation[0].blob.text());
  });
});

test('a link may say gptq, and is written back with optq', () => {
  expect(hashOf(parseLink(LINK.replace('optq', 'gptq')))).toBe(LINK);
});

test('a later version is refused by name', () => {
  expect(() => parseLink('#v=2')).toThrow('version 2');
  expect(() => parseRecord(JSON.stringify({ ...stored, version: 2 }), 'p')).toThrow('p: a project of version 2');
});

test('figures that are not finite come back', () => {
  const exact = { ...report, metric: { name: 'sqnr', float: null, quantized: Infinity } };
  expect(parseReport(JSON.parse(exactJson(exact)), 'report').metric).toEqual(exact.metric);
});

test('a damaged part costs only itself', () => {
  const reports = [{ ...report, layers: 7 }, ...stored.reports];
  const { record, losses } = parseRecord(JSON.stringify({ ...stored, reports, options: { split: 'x' } }), 'p');
  expect(losses).toEqual([
    expect.stringMatching(/^the data options: split/),
    expect.stringMatching(/^a measured run: layers/),
  ]);
  expect(record).toMatchObject({ recipe, sweep: migrated, reports: stored.reports });
});

test('a project cannot be a zip bomb, nor hold a changed byte unnoticed', async () => {
  await expect(open(await zipOf(members))).rejects.toThrow('project.json is compressed');
  const bytes = bytesOf('project.tightbit');
  bytes[Buffer.from(bytes).lastIndexOf('MatMul') + 40] ^= 1;
  await expect(open(bytes)).rejects.toThrow('truncated or damaged');
});

test('damaged projects and links give a result or a clear error', async () => {
  const whole = bytesOf('project.tightbit');
  await fuzz({ cases: 100, names: /p\.tightbit/, read: (random) => open(mutateBytes(whole, random)) });
  const text = (random: () => number) => new TextDecoder().decode(mutateJson(stored, random));
  await fuzz({ cases: 100, names: /p\.tightbit/, read: (random) => parseRecord(text(random), 'p.tightbit') });
  await fuzz({ cases: 300, names: /link/, read: (random) => parseLink(mutateText(LINK, random)) });
});

test('the files of a large project stay in it, and are checked all the same', async () => {
  const { record, files } = await open(bytesOf('project.tightbit'));
  const large = new Blob([files.model[0].blob, new Uint8Array(2 ** 26), 'end']);
  const blob = await writeArchive(record, { ...files, model: [{ name: 'tiny.onnx', blob: large }] });
  const { model, evaluation } = (await readArchive({ name: 'p', blob })).files;
  expect([model[0].blob.size, await model[0].blob.slice(-3).text()]).toEqual([large.size, 'end']);
  expect(await evaluation[0].blob.text()).toBe(await files.evaluation[0].blob.text());
  const changed = new Blob([blob.slice(0, 2 ** 25), 'x', blob.slice(2 ** 25 + 1)]);
  await expect(readArchive({ name: 'p', blob: changed })).rejects.toThrow('p: the file is truncated or damaged');
});
