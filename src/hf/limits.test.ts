import { expect, test } from 'vitest';
import { loadModel } from '../io/load-model';
import { randomTensor } from '../model/testing/graphs';
import { jsonFile, randomFolder, rawSafetensors, safetensorsFile, TINY_LLAMA } from './testing/folders';

const [, weights] = randomFolder(TINY_LLAMA);
const withConfig = (changes) => loadModel([jsonFile('config.json', { ...TINY_LLAMA, ...changes }), weights]);
const deep = JSON.parse(`${'['.repeat(100)}${']'.repeat(100)}`);

test.each([
  [{ shape: [2 ** 40, 2 ** 40], data_offsets: [0, 4] }, 'has no valid "shape"'],
  [{ shape: [0, 2 ** 50], data_offsets: [0, 0] }, 'has no valid "shape"'],
  [{ shape: [2 ** 30], data_offsets: [0, 4] }, 'has 4 bytes, but F32 [1073741824] takes'],
  [{ shape: [2 ** 30], data_offsets: [0, 2 ** 32] }, 'the file is truncated'],
  [{ shape: deep, data_offsets: [0, 4] }, 'nested more than 64 levels'],
])('a header that lies is refused (%#)', async (entry, cause) => {
  const file = rawSafetensors('m.safetensors', { w: { dtype: 'F32', ...entry } }, [new Uint8Array(4)]);
  await expect(loadModel([file])).rejects.toThrow(cause);
});

test.each(['vocab_size', 'hidden_size', 'intermediate_size', 'num_hidden_layers', 'head_dim'])(
  'an enormous %s is checked against the stored tensors before anything is made',
  async (key) => {
    await expect(withConfig({ [key]: 2 ** 40 })).rejects.toThrow(
      /^model\.safetensors: tensor .*(missing|config\.json gives)/,
    );
  },
);

test('a deeply nested option is refused', async () => {
  await expect(withConfig({ auto_map: deep })).rejects.toThrow('config.json: its JSON is nested');
});

test('aliases count towards the number of tensors', async () => {
  const aliases = Object.fromEntries(Array.from({ length: 2 ** 14 }, (_, i) => [i, 'w']));
  const file = safetensorsFile('m.safetensors', { w: randomTensor([2, 2]) }, 'F32', aliases);
  await expect(loadModel([file])).rejects.toThrow('m.safetensors: it names more than 16,384 tensors');
});

test.each(['../a.safetensors', '/a.safetensors', 'b/..\\..\\a.safetensors', ''])(
  'an index cannot name the shard "%s", even if a file of that name is given',
  async (shard) => {
    const index = jsonFile('model.safetensors.index.json', { weight_map: { w: shard } });
    const files = [index, safetensorsFile(shard, { w: randomTensor([2, 2]) })];
    await expect(loadModel(files)).rejects.toThrow('does not lie beside it');
  },
);
