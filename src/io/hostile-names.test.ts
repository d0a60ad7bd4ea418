import { describe, expect, test } from 'vitest';
import { writeNpz } from '../base/numpy';
import { openBackend } from '../compute/select';
import { png } from '../data/images/testing/png';
import { file, labelsOf, modelOf, prepare, spec } from '../data/testing/prepare';
import { Project } from '../engine/project';
import { safetensorsFile } from '../hf/testing/folders';
import { buildProto, randomTensor } from '../model/testing/graphs';
import { encodeModel } from '../onnx/write';
import { parseRecipe } from '../recipe/parse';
import { runtime } from '../runtime/testing/runtime';
import { loadModel } from './load-model';

const backend = await openBackend('cpu', undefined);
const RTN = { method: 'rtn', weights: 'int8' };

async function measure(model, data, recipe) {
  const { calibration, evaluation } = await prepare(model, [data], { synthetic: true });
  const project = new Project({ model, calibration, evaluation, backend, runtime });
  return (await project.measure(parseRecipe(recipe)).finally(() => project.dispose())).report;
}

/** Two layers. The one that is named first is set to 4 bits by an override. */
async function run({ input = 'x', weight = 'w', first = 'first', last = 'last' }, hasData = true) {
  const proto = buildProto((g, w) => {
    const inputs = [g.input(input, 'float32', ['n', 4]), g.constant(weight, randomTensor([4, 4]))];
    return g.node('MatMul', [g.node('MatMul', inputs, {}, first), w(4, 4)], {}, last);
  });
  const model = await loadModel([file('m.onnx', encodeModel(proto))]);
  const data = hasData
    ? file('d.npz', await writeNpz({ [input]: randomTensor([8, 4]), spare: randomTensor([8]) }))
    : undefined;
  const { metric, layers } = await measure(model, data, {
    ...RTN,
    overrides: { [model.layers[0].name]: { weights: 'int4' } },
  });
  return [metric, layers.map(({ weights, relativeError }) => [weights, relativeError])];
}

const [usual, synthetic] = [await run({}), await run({}, false)];

describe.each(['__proto__', 'constructor'])('the name %s', (name) => {
  test.each(['input', 'weight', 'first', 'last'])('changes no result as that of the %s', async (part) => {
    expect(await run({ [part]: name })).toEqual(usual);
  });

  test('takes synthetic samples', async () => {
    expect(await run({ input: name }, false)).toEqual(synthetic);
  });

  test('is a matrix like any other in safetensors', async () => {
    const model = await loadModel([safetensorsFile('m.safetensors', { [name]: randomTensor([4, 4]) })]);
    const { layers } = await measure(model, undefined, { ...RTN, activations: 'float' });
    expect(layers).toMatchObject([{ name: expect.stringContaining(name), status: 'quantized' }]);
  });

  test('is a class like any other, in a table and as a folder', async () => {
    const table = file('d.csv', `${name},label\n1,${name}\n2,zebra\n`);
    const rows = await prepare(modelOf([spec('x', ['n', 1])]), [table], { split: false });
    expect(labelsOf(rows.calibration)).toEqual([0, 1]);
    const images = [name, 'yak', 'zebra'].map((folder) => file(`${folder}/a.png`, png(1, 1, 8, 0, [[1]])));
    const pictures = await prepare(modelOf([spec('x', ['n', 1, 2, 2])]), [images], { split: false });
    expect(labelsOf(pictures.calibration).sort()).toEqual([0, 1, 2]);
  });
});
