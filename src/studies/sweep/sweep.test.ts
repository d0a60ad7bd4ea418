import Papa from 'papaparse';
import { beforeAll, expect, test } from 'vitest';
import { openBackend } from '../../compute/select';
import { Project } from '../../engine/project';
import { PROJECTS } from '../../engine/testing/projects';
import { parseRecipe } from '../../recipe/parse';
import { sweepCsv } from './csv';
import { isFinished, parseSweep, sweepJson, WHOLE } from './file';
import { completeGrid, expandGrid, settingsKey } from './grid';
import { mergeShards } from './merge';
import { resumeSweep, runSweep, startSweep } from './run';
import { plannedBytes } from './size';

const backend = await openBackend('cpu', undefined);
const request = {
  recipe: parseRecipe({}),
  grid: {
    method: ['optq'],
    constraint: ['axe', 'naive'],
    weights: ['int3', 'int4'],
    activations: ['uint4', 'uint5'],
    accumulator: [10, 12],
    tile: [null],
  },
  effort: { measure: 'frontier', candidates: 1 },
  shard: WHOLE,
};
const open = () => PROJECTS.separable(backend);
const untimed = (sweep) => sweepJson(sweep).replace(/"seconds": .*/g, '');
const run = async (changes = {}, job = {}, listener = undefined, project = open()) =>
  runSweep(project, await startSweep(project, { ...request, ...changes }), job, listener);

let whole, shards;
const steps = [];
beforeAll(async () => {
  whole = await run({}, {}, (sweep) => void steps.push(sweep));
  shards = [];
  for (const index of [4, 2, 1, 3])
    shards.push({ name: `${index}.json`, sweep: await run({ shard: { index, count: 4 } }) });
});

test('a grid holds each run once, and fit’s baselines are OPTQ’s', () => {
  const changes = { method: ['fit'], constraint: ['axe', 'hard', 'ep-init', 'naive'], weights: ['int4'] };
  expect(expandGrid(request.recipe, { ...request.grid, ...changes, activations: ['uint8'] }).map(settingsKey)).toEqual([
    'fit,axe,int4,uint8,10,',
    'fit,axe,int4,uint8,12,',
    'optq,ep-init,int4,uint8,10,',
    'optq,ep-init,int4,uint8,12,',
    'optq,naive,int4,uint8,,',
  ]);
});

test('the best preview at each width is measured, and naive sits at its bound', () => {
  const place = ({ constraint, width }) => `${constraint} ${width}`;
  const measured = whole.points.filter((point) => point.measured);
  expect(measured.map(place).sort()).toEqual(['axe 10', 'axe 12', 'naive 14', 'naive 15', 'naive 16']);
  for (const point of measured) {
    const errors = whole.points.filter((p) => place(p) === place(point)).map((p) => p.preview.relativeError);
    expect(point.preview.relativeError).toBe(Math.min(...errors));
    expect(point.measured.safe).toBe(point.constraint === 'axe' ? true : null);
  }
});

test('costs follow the real shapes', () => {
  // 5 × 5 patches of 72 → 8, then 3 × 3 of 4 → 8 and of 8 → 6. The stem stays float.
  expect(whole.points[0].bitOperations).toBe((25 * 72 * 8 + 9 * 4 * 8 + 9 * 8 * 6) * 3 * 4);
  const previewed = steps.findLast(({ points }) => points.every(({ measured }) => !measured));
  expect(previewed.points.map((p) => p.packedBytes)).toEqual(whole.points.map((p) => p.packedBytes));
});

test.each([2, 8])('a sweep cancelled after %i steps resumes from its file to the same result', async (count) => {
  const controller = new AbortController();
  const saved = [];
  const listener = (sweep) => void (saved.push(sweepJson(sweep)) === count && controller.abort());
  await expect(run({}, { signal: controller.signal }, listener)).rejects.toThrow(/abort/i);
  const earlier = parseSweep(JSON.parse(saved.at(-1)), 's.json');
  expect(isFinished(earlier)).toBe(false);
  const project = open();
  const start = resumeSweep(await startSweep(project, request), earlier, 's.json');
  expect(untimed(await runSweep(project, start, {}, listener))).toBe(untimed(whole));
  expect(saved).toHaveLength(steps.length);
});

test('merged shards, an empty one among them, equal the whole', () => {
  expect(shards[0].sweep.points).toEqual([]);
  expect(untimed(mergeShards(shards))).toBe(untimed(whole));
});

test('shards of unlike runtimes merge, and a file that names none resumes', async () => {
  const named = shards.map(({ name, sweep }, at) => ({
    name,
    sweep: { ...sweep, runtimes: [`${1 + (at % 2)} threads`] },
  }));
  expect(mergeShards(named).runtimes).toEqual(['1 threads', '2 threads']);
  const project = open();
  const older = parseSweep(JSON.parse(JSON.stringify({ ...whole, runtimes: undefined })), 's.json');
  const resumed = resumeSweep(await startSweep(project, request), older, 's.json');
  expect(resumed).toMatchObject({ runtimes: [project.parts.runtime.description], points: whole.points });
});

test('missing, repeated, unfinished and foreign shards are named', async () => {
  const [four, two] = shards;
  const changed = (changes) => [four, { name: 'x.json', sweep: { ...two.sweep, ...changes } }];
  expect(() => mergeShards([four, two])).toThrow(/lacks shard 1\/4, 3\/4$/);
  expect(() => mergeShards([two, two])).toThrow(/2\/4 is also in 2.json/);
  expect(() => mergeShards(changed({ points: two.sweep.points.slice(1) }))).toThrow(/^x.json.*unfinished/);
  expect(() => mergeShards(changed({ recipe: parseRecipe({ seed: 1 }) }))).toThrow(/^x.json.*recipe differs/);
  const { parts } = open();
  const other = await startSweep(new Project({ ...parts, calibration: parts.evaluation }), request);
  expect(() => resumeSweep(other, whole, 's.json')).toThrow(/^s.json.*calibration data differs/);
});

test('a damaged file is refused', () => {
  expect(() => parseSweep([], 'a')).toThrow('a: not a sweep');
  expect(() => parseSweep({ ...whole, version: 3 }, 'a')).toThrow(/version 3/);
  expect(() => parseSweep({ ...whole, points: [{}] }, 'a')).toThrow(/^a: points.0.method/);
  expect(() => parseSweep({ ...whole, points: [whole.points[0], whole.points[0]] }, 'a')).toThrow(/repeat/);
});

test('the CSV keeps numbers whole and a model’s name as text', () => {
  const csv = sweepCsv({ ...whole, model: { ...whole.model, name: '=1,"\n2' } });
  const { data } = Papa.parse(csv, { header: true, skipEmptyLines: true, dynamicTyping: true });
  expect(data.map((row) => row.measured)).toEqual(whole.points.map(({ measured }) => measured?.metric ?? null));
  expect(data[0].model).toBe('\'=1,"\n2');
});

test.each([
  { weightScale: 'tile', tile: 32, accumulator: 14 },
  { activations: 'float', include: ['first-conv'] },
])('the planned size of %o is the measured one', async (settings) => {
  const [project, recipe] = [open(), parseRecipe(settings)];
  expect(plannedBytes(project.parts.model, recipe)).toBe((await project.measure(recipe)).report.size.packedBytes);
});

test('any field can be an axis, and each of its values has a frontier of its own', async () => {
  const project = PROJECTS.mlp(await openBackend('cpu'));
  const recipe = parseRecipe({ accumulator: 13, tile: 32 });
  const grid = completeGrid(
    { weights: ['int8', 'mxint8', 'mxfp4_e2m1'], bound: ['box', 'norm'], sparsity: [null, '2:4'] },
    recipe,
  );
  const request = { recipe, grid, effort: { measure: 'frontier', candidates: 1 }, shard: WHOLE };
  const sweep = await runSweep(project, await startSweep(project, request));
  const measured = sweep.points.filter((point) => point.measured);
  expect([sweep.points.length, measured.map(({ bound, sparsity }) => `${bound} ${sparsity}`)]).toEqual([
    8,
    ['box null', 'box 2:4', 'norm null', 'norm 2:4'],
  ]);
  expect(measured[2].measured.metric).toBeGreaterThan(measured[0].measured.metric + 3);
  expect(measured[1].measured.sparsity).toBeGreaterThanOrEqual(0.5);
  expect(parseSweep(JSON.parse(sweepJson(sweep)), 's.json')).toEqual(sweep);
  expect(sweepCsv(sweep).split('\r\n')[0]).toMatch(/,bound,sparsity$/);
});
