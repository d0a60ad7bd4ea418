import { expect, test } from 'vitest';
import type { SourceFile } from '../../base/files';
import { floatTensor } from '../../base/tensor';
import { exportRefusal } from '../../engine/export';
import { filled } from '../../engine/testing/projects';
import { jsonFile, randomFolder, randomWeights, safetensorsFile, TINY_LLAMA } from '../../hf/testing/folders';
import { referenceLogits } from '../../hf/testing/forward';
import { tensorShapes, type HfConfig } from '../../hf/testing/shapes';
import { loadModel } from '../../io/load-model';
import { difference } from '../../model/testing/graphs';
import { tensorFrom } from '../../onnx/tensors';
import { parseRecipe } from '../../recipe/parse';
import { initializer, measured, nodeNamed, runWithWeights, transposed } from '../testing/runs';

const LLAMA = { ...TINY_LLAMA, num_hidden_layers: 1, intermediate_size: 64 };
const SMALL = { vocab_size: 19, hidden_size: 32, num_hidden_layers: 1, num_attention_heads: 4 };
const OPT = { ...SMALL, model_type: 'opt', ffn_dim: 20, max_position_embeddings: 16 };
const NEOX = { ...SMALL, model_type: 'gpt_neox', intermediate_size: 64, attention_bias: false };
const GPT2 = { model_type: 'gpt2', vocab_size: 19, n_embd: 32, n_layer: 1, n_head: 4, n_positions: 16 };
const IDS = [3, 1, 4, 1, 5, 9, 2, 6];
const inputs = { input_ids: tensorFrom('int64', IDS, [1, 8]) };

function smallFloat(code: number, exponentBits: number, mantissaBits: number) {
  const [fraction, exponent] = [code % 2 ** mantissaBits, (code >> mantissaBits) % 2 ** exponentBits];
  const size = (Math.min(exponent, 1) + fraction / 2 ** mantissaBits) * 2 ** Math.max(exponent, 1);
  return ((code >> (exponentBits + mantissaBits) ? -1 : 1) * size) / 2 ** (2 ** (exponentBits - 1) - 1);
}

const DECODERS: Record<string, (buffer: ArrayBuffer) => number[]> = {
  F32: (buffer) => [...new Float32Array(buffer)],
  BF16: (buffer) => [...new Float32Array(Uint32Array.from(new Uint16Array(buffer), (half) => half << 16).buffer)],
  F8_E4M3: (buffer) => [...new Uint8Array(buffer)].map((code) => smallFloat(code, 4, 3)),
  I64: (buffer) => [...new BigInt64Array(buffer)].map(Number),
  I32: (buffer) => [...new Int32Array(buffer)],
  I8: (buffer) => [...new Int8Array(buffer)],
  U8: (buffer) => [...new Uint8Array(buffer)],
};

type Stored = Record<string, { dtype: string; shape: number[]; values: number[] }>;

/** Also checks that the tensors are aligned, and fill the file without gaps. */
function readSafetensors(bytes: Uint8Array<ArrayBuffer>): Stored {
  const start = 8 + Number(new DataView(bytes.buffer).getBigUint64(0, true));
  const { __metadata__, ...header } = JSON.parse(new TextDecoder().decode(bytes.subarray(8, start)));
  expect(__metadata__.format).toBe('pt');
  const tensors: Stored = {};
  let reached = 0;
  for (const [name, { dtype, shape, data_offsets }] of Object.entries<HfConfig>(header)) {
    const [from, to] = data_offsets;
    const values = DECODERS[dtype](bytes.slice(start + from, start + to).buffer);
    expect([from, (start + from) % ((to - from) / values.length)]).toEqual([reached, 0]);
    expect(values).toHaveLength(shape.reduce((a: number, b: number) => a * b));
    tensors[name] = { dtype, shape, values };
    reached = to;
  }
  expect(start + reached).toBe(bytes.length);
  return tensors;
}

/** A module's weight as [outputs, inputs], as the library would decompress it. */
function decompress(tensors: Stored, module: string, { format, weights }: HfConfig) {
  const [packed, scale] = [tensors[`${module}.weight_packed`], tensors[`${module}.weight_scale`]];
  let levels = tensors[`${module}.weight`]?.values;
  let scales = scale.values;
  if (format === 'pack-quantized') {
    const { num_bits: bits } = weights;
    const [rows, columns] = tensors[`${module}.weight_shape`].values;
    expect(packed.shape).toEqual([rows, Math.ceil((columns * bits) / 32)]);
    levels = Array.from({ length: rows * columns }, (_, i) => {
      const bit = (i % columns) * bits;
      const word = packed.values[Math.floor(i / columns) * packed.shape[1] + Math.floor(bit / 32)];
      return ((word >>> (bit % 32)) % 2 ** bits) - 2 ** (bits - 1);
    });
  } else if (format === 'mxfp4-pack-quantized') {
    levels = packed.values.flatMap((byte) => [byte % 16, byte >> 4]).map((code) => smallFloat(code, 2, 1));
    scales = scales.map((exponent) => 2 ** (exponent - 127));
  }
  const columns = levels.length / scale.shape[0];
  const group = weights.strategy === 'group' ? weights.group_size : columns;
  expect(scale.shape[1]).toBe(columns / group);
  return levels.map((level, i) => Math.fround(level * scales[Math.floor(i / group)]) + 0);
}

async function exported(source: SourceFile[], settings: object) {
  const run = await measured(await loadModel(source), inputs, settings, source);
  const { files, notes } = await run.write('compressed-tensors');
  const text = new TextDecoder().decode(files[1].bytes);
  const config = JSON.parse(text);
  const { config_groups, ignore } = config.quantization_config;
  const schemeOf = (module: string) =>
    ignore.includes(module)
      ? undefined
      : Object.values<HfConfig>(config_groups).find(
          ({ targets }) => targets.includes(module) || targets[0] === 'Linear',
        );
  return { ...run, files, notes, text, config, schemeOf, tensors: readSafetensors(files[0].bytes) };
}

test.each([
  ['pack-quantized', LLAMA, { method: 'optq', weights: 'int3', weightScale: 'group', blockSize: 16 }],
  ['pack-quantized', { ...OPT, enable_bias: false }, { weights: 'int4' }],
  ['pack-quantized', NEOX, { weights: 'int6' }],
  ['float-quantized', { ...LLAMA, tie_word_embeddings: true }, { weights: 'fp8_e4m3' }],
  ['mxfp4-pack-quantized', LLAMA, { weights: 'mxfp4_e2m1', overrides: { 'layers.0.mlp.up_proj': 'float' } }],
  [
    'mixed-precision',
    { ...LLAMA, model_type: 'qwen2' },
    { biasCorrection: false, correctFloatLayers: true, overrides: { 'layers.0.mlp.up_proj': { weights: 'fp8_e4m3' } } },
  ],
])('%s, case %#: decompressed, it is the measured model', async (format, source: HfConfig, settings) => {
  const { config, tensors, schemeOf, qdq, report, project } = await exported(randomFolder(source, 'BF16'), {
    activations: 'float',
    ...settings,
  });
  expect(config.quantization_config).toMatchObject({ quant_method: 'compressed-tensors', format });

  // Exactly the tensors that transformers expects under the new configuration, with each module's weight decompressed.
  const shapes = tensorShapes(config);
  const plain = Object.keys(tensors).map((name) => name.replace(/\.weight_(packed|scale|shape)$/, '.weight'));
  expect(new Set(plain)).toEqual(new Set(Object.keys(shapes)));
  const arrays = Object.entries(shapes).map(([name, dims]) => {
    const module = name.replace(/\.weight$/, '');
    const scheme = dims.length === 2 && !/embed_(tokens|in|positions)/.test(name) && schemeOf(module);
    return [
      name,
      { dims, data: Float32Array.from(scheme ? decompress(tensors, module, scheme) : tensors[name].values) },
    ] as const;
  });

  const layers = report.layers.filter(({ status }) => status === 'quantized').map(({ name }) => name);
  const { weights, outputs } = await runWithWeights(qdq, filled(project.parts.model, inputs), layers);
  for (const [l, layer] of layers.entries()) {
    const [, { dims, data }] = arrays.find(([name]) => name.endsWith(`${layer}.weight`))!;
    expect(transposed([...data], dims[0])).toEqual(weights[l]);
  }
  const logits = Float32Array.from(referenceLogits(config, Object.fromEntries(arrays), IDS).flat());
  expect(difference({ logits: floatTensor(logits, [1, 8, 19]) }, { logits: outputs.logits })).toBeLessThan(1e-4);
});

test('static activations keep their scale, and unsigned ones become signed', async () => {
  const { tensors, schemeOf, qdq, project } = await exported(randomFolder(LLAMA), { activations: 'uint6' });
  const module = 'model.layers.0.mlp.down_proj';
  const { name, input } = project.parts.model.layers.find((layer) => module.endsWith(layer.name))!;
  expect(schemeOf(module)).toMatchObject({
    format: 'int-quantized',
    weights: { num_bits: 4, strategy: 'channel' },
    input_activations: { num_bits: 6, type: 'int', symmetric: false, strategy: 'tensor', dynamic: false },
  });
  expect(transposed(tensors[`${module}.weight`].values, 32)).toEqual(initializer(qdq, `${name}_weight_codes`).values);
  expect(tensors[`${module}.input_scale`].values).toEqual(initializer(qdq, `${input}_scale`).values);
  expect([tensors[`${module}.input_zero_point`].values[0] + 32]).toEqual(
    initializer(qdq, `${input}_zero_point`).values,
  );
});

test('FP8 activations keep their static scale', async () => {
  const settings = { weights: 'fp8_e4m3', activations: 'fp8_e4m3' };
  const { tensors, schemeOf, qdq } = await exported(randomFolder(LLAMA), settings);
  expect(schemeOf('any')!.input_activations).toMatchObject({ num_bits: 8, type: 'float', strategy: 'tensor' });
  // The measured graph ends its cast by multiplying with the scale, behind one Min.
  const scaling = nodeNamed(qdq, nodeNamed(qdq, nodeNamed(qdq, 'layers.0.mlp.down_proj').input[0]).input[0]);
  expect(tensors['model.layers.0.mlp.down_proj.input_scale'].values).toEqual(initializer(qdq, scaling.input[1]).values);
});

test('activations with a scale for each token store none, and the loader’s own rule is noted', async () => {
  const settings = { weights: 'int8', activations: 'int8', activationScale: 'dynamic' };
  const { tensors, schemeOf, notes } = await exported(randomFolder(LLAMA), settings);
  expect(schemeOf('any')!.input_activations).toMatchObject({ num_bits: 8, strategy: 'token', dynamic: true });
  expect(Object.keys(tensors).filter((name) => name.includes('.input_scale'))).toEqual([]);
  expect(notes.join()).toContain('its own rule');
});

const SMOOTHED = { target: 'transformers', smoothing: 0.5, activations: 'float', accumulator: null };
const MULTI_HEAD = { ...LLAMA, num_key_value_heads: LLAMA.num_attention_heads };

test.each([
  ['shared values', LLAMA, {}, 6, /1 layer, such as "layers.0.self_attn.o_proj"/],
  ['biases', { ...MULTI_HEAD, attention_bias: true, mlp_bias: true }, { biasCorrection: true }, 7, null],
  ['a float neighbour', MULTI_HEAD, { overrides: { 'layers.0.mlp.up_proj': 'float' } }, 5, /up_proj" reads the same/],
  ['MXFP4', MULTI_HEAD, { weights: 'mxfp4_e2m1' }, 5, /2 layers.*must stay powers of two/],
  ['a Relu', OPT, {}, 6, null],
  ['norms after the sums', { ...OPT, do_layer_norm_before: false }, {}, 2, /4 layers/],
  ['values between the heads', NEOX, {}, 3, /dense_4h_to_h/],
  ['GPT-2', GPT2, { weights: 'int4' }, 3, /mlp.c_proj/],
])('with %s, folded smoothing leaves the measured model', async (_, source: HfConfig, settings, count, left) => {
  const { config, tensors, schemeOf, qdq, project, notes } = await exported(randomFolder(source, 'BF16'), {
    ...SMOOTHED,
    ...settings,
  });
  expect(notes).toContainEqual(expect.stringContaining(`The smoothing of ${count} layers is folded`));
  expect(notes.filter((note) => note.startsWith('Left unsmoothed'))).toEqual(left ? [expect.stringMatching(left)] : []);
  const arrays = Object.entries(tensorShapes(config)).map(([name, dims]) => {
    const module = name.replace(/\.weight$/, '');
    const values = tensors[`${module}.weight_scale`]
      ? decompress(tensors, module, schemeOf(module)!)
      : tensors[name].values;
    return [name, { dims, data: Float32Array.from(values) }] as const;
  });
  const { outputs } = await runWithWeights(qdq, filled(project.parts.model, inputs), []);
  const logits = Float32Array.from(referenceLogits(config, Object.fromEntries(arrays), IDS).flat());
  expect(difference({ logits: floatTensor(logits, [1, 8, 19]) }, { logits: outputs.logits })).toBeLessThan(1e-4);
});

test.each([
  [{ weights: 'int4' }, /7 layers with CompressedTensorsW8A8Int8/, 8],
  [{ weights: 'int3', activations: 'float' }, /7 layers with CompressedTensorsWNA16 at 4 bits \(Marlin/, 4],
  [{ activations: 'float', weightScale: 'group', blockSize: 16 }, /not Marlin/, 4],
  [{ weights: 'fp8_e4m3', activations: 'fp8_e4m3' }, /W8A8Fp8/, 8],
  [{ weights: 'fp8_e4m3', activations: 'float' }, /W8A16Fp8/, 8],
  [{ activations: 'int8', activationScale: 'dynamic', weightScale: 'group', blockSize: 16 }, /W4A8Int/, 4],
  [{ activations: 'uint6' }, /will not load it: it has no kernel for 6-bit activations/, 4],
  [{ overrides: { 'layers.0.mlp.up_proj': 'float' } }, /will not load it: it joins .*gate_proj.*up_proj/, 8],
])('the first note names the kernel of vLLM, case %#', async (settings, note, bits) => {
  const { notes, schemeOf } = await exported(randomFolder(LLAMA), settings);
  expect(notes[0]).toMatch(note);
  expect(schemeOf('model.layers.0.mlp.down_proj')!.weights.num_bits).toBe(bits);
});

test('a checkpoint keeps its own names and types, and config.json its nulls and floats', async () => {
  const tied = { ...LLAMA, tie_word_embeddings: true, pad_token_id: null };
  const bare = Object.entries(randomWeights(tied)).map(([name, array]) => [name.replace('model.', ''), array]);
  const { tensors, text, files } = await exported(
    [
      { name: 'm/config.json', blob: new Blob([JSON.stringify(tied).replace('{', '{"rope_theta": 1e4,')]) },
      safetensorsFile('m/model.safetensors', Object.fromEntries(bare), 'BF16'),
      jsonFile('m/generation_config.json', {}),
    ],
    { activations: 'float' },
  );
  expect([tensors['embed_tokens.weight'].dtype, tensors['layers.0.mlp.up_proj.weight_packed'].dtype]).toEqual([
    'BF16',
    'I32',
  ]);
  expect(text).toMatch(/"rope_theta": 10000\.0,.*"vocab_size": 19,.*"pad_token_id": null/s);
  expect(files.map(({ name }) => name)).toEqual(['model.safetensors', 'config.json', 'generation_config.json']);
});

test.each([
  [{ ...GPT2, scale_attn_by_inverse_layer_idx: true }, {}, /OPT model, which needs "scale_attn_by_inverse_layer_idx"/],
  [LLAMA, { weights: 'int8', activations: 'fp8_e4m3' }, /^vLLM would round the fp8 activations of int8 weights/],
  [LLAMA, { weights: 'fp8_e4m3', activations: 'int8' }, /^vLLM would ignore the int8 activations/],
  [LLAMA, { weights: 'mxfp4_e2m1', activations: 'int8' }, /^vLLM would not round/],
  [LLAMA, { overrides: { 'layers.0.mlp.up_proj': { activations: 'uint6' } } }, /up_proj", vLLM would join it with/],
  [{ ...LLAMA, model_type: 'mistral' }, {}, /^a mistral model has no bias.*turn bias correction off/],
  [LLAMA, { include: ['head'] }, /^in layer "lm_head".*turn bias correction off/],
  [LLAMA, { include: ['embedding'] }, /leave the embedding in float/],
  [OPT, { include: ['head'] }, /shares its weights/],
  [LLAMA, { hadamard: 8 }, /set Hadamard to none/],
  [LLAMA, { smoothing: 0.5 }, /o_proj", the smoothing cannot be folded.*choose the target transformers/],
  [LLAMA, { weights: 'nf4' }, /no nf4 weights/],
  [LLAMA, { weights: 'float' }, /rounds no weights/],
  [LLAMA, { activations: 'mxfp4_e2m1' }, /choose int, uint, fp8_e4m3 or float activations/],
  [LLAMA, { activations: 'fp8_e4m3', ties: 'away' }, /set ties to even/],
  [LLAMA, { weights: 'mxfp4_e2m1', blockSize: 16 }, /blocks of 32/],
  [OPT, { weights: 'mxfp4_e2m1' }, /do not divide 20 inputs/],
  [LLAMA, { weightScale: 'group', blockSize: 24 }, /groups of 24 do not divide 32/],
])('what the format cannot hold is refused, case %#', async (config: HfConfig, settings, reason) => {
  const source = randomFolder(config);
  const refusal = await exportRefusal(await loadModel(source), parseRecipe(settings), 'compressed-tensors', { source });
  expect(refusal).toMatch(reason);
});

test('another model’s folder is refused', async () => {
  const model = await loadModel(randomFolder(LLAMA));
  const refusal = exportRefusal(model, parseRecipe({}), 'compressed-tensors', { source: randomFolder(OPT) });
  await expect(refusal).rejects.toThrow('not the folder that the model came from');
});
