import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { buildModel, randomTensor } from '../../model/testing/graphs';
import { measured } from '../../export/testing/runs';
import { htmlReport } from './report';

const NAME = `<img src=x onerror="alert('&')">`;
const model = {
  ...buildModel((g, w) => {
    const hidden = g.node('MatMul', [g.input('x', 'float32', ['n', 32]), w(32, 32)], {}, NAME);
    return g.node('MatMul', [hidden, w(32, 4)], {}, `</pre>${NAME}`);
  }),
  name: `</title>${NAME}`,
};
const inputs = { x: randomTensor([8, 32]) };
const sha256 = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest('hex');

test('names stay text, and nothing in the report can run or be requested', async () => {
  const run = await measured(model, inputs, { accumulator: 14, overrides: { [NAME]: { weights: 'int3' } } });
  const exported = await run.write('qonnx', { name: NAME });
  const html = await htmlReport(run, { exported, others: [{ ...run.report }] });
  const tags = html.match(/<[a-z][^>]*>/g)!;
  expect(
    tags.filter((tag) =>
      /^<(img|script|link|a|iframe|object|use)\b|\s(src|href|on\w+)=/.test(tag.replace(/"[^"]*"/g, '')),
    ),
  ).toEqual([]);
  expect(html).not.toMatch(/url\(|@import|https?:|NaN|undefined/);
  expect(html.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))).toContain(`<h1>${model.name}</h1>`);
  expect(tags.filter((tag) => tag.startsWith('<svg'))).toHaveLength(5);
});

test('the certificate is for the written ONNX files, or else for the measured one', async () => {
  const run = await measured(model, inputs, { accumulator: 14 });
  const exported = await run.write('qonnx', { externalData: true });
  const html = await htmlReport(run, { exported });
  expect(html.match(/\b[\da-f]{64}\b/g)).toEqual(exported.files.map(({ bytes }) => sha256(bytes)));
  const [{ min, max }] = run.report.audit.layers;
  expect(html.replace(/<[^>]*>/g, '|')).toContain(`|−${(-min).toLocaleString('en')}||${max.toLocaleString('en')}||14|`);
  expect(html).toMatch(/Safe: no input overflows.*Not covered.*its weights are not integers/s);

  const codes = await run.write('npz');
  const hashes = (await htmlReport(run, { exported: codes })).match(/\b[\da-f]{64}\b/g);
  expect(hashes).toEqual([run.file, codes.files[0].bytes].map(sha256));
});

test.each([
  [{ accumulator: 10, constraint: 'naive' }, /verdict bad"><strong>Unsafe.*<rect class="bad"/s],
  [{ activations: 'float' }, /verdict plain"><strong>No layer multiplies integers/],
])('a run with %j is not certified', async (settings, shown) => {
  expect(await htmlReport(await measured(model, inputs, settings))).toMatch(shown);
});
