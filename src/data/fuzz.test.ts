import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeNpy } from '../base/numpy';
import { floatTensor, sizeOf } from '../base/tensor';
import { fuzz, mutateBytes, mutateJson, mutateText, pick } from '../base/testing/mutate';
import { zipOf } from '../base/testing/zip';
import { loadModel } from '../io/load-model';
import { damagedModel } from '../model/testing/damage';
import { ODDITIES } from '../model/testing/oddities';
import { tensorFrom } from '../onnx/tensors';
import { readNpz } from './npz';
import { file, modelOf, prepare, SAVINGS, spec } from './testing/prepare';

const names = /^d\.\w+[:,]/;
const FEATURES = modelOf([spec('x', ['n', 3])]);
const PIXELS = modelOf([spec('x', ['n', 1, 8, 8])]);

/** What a reader accepts must be fit to run. */
async function read(model, data, options = {}) {
  const { calibration } = await prepare(model, [data], options);
  expect(calibration.count).toBeGreaterThan(0);
  for (const { dims, data } of calibration.batches.flatMap(({ inputs }) => Object.values(inputs))) {
    expect(data.length).toBe(sizeOf(dims));
    expect(data.every((value) => Number.isFinite(Number(value)))).toBe(true);
  }
}

const damagedText = (text, random) =>
  random() < 0.2
    ? mutateBytes(Buffer.from(pick(Object.values(SAVINGS), random)(text)), random)
    : mutateText(text, random);

const ROWS = writeNpy(floatTensor(Float32Array.from(Array(12).keys()), [4, 3]));
const LABELS = writeNpy(tensorFrom('int64', [0, 1, 2, 1], [4]));
const IMAGES = writeNpy(tensorFrom('uint8', [...Array(96).keys()], [2, 4, 4, 3]));

function damagedNpy(bytes, random) {
  if (random() < 0.4) return mutateBytes(bytes, random);
  const end = bytes.indexOf(10) + 1;
  const header = Buffer.from(mutateText(Buffer.from(bytes.subarray(10, end)).toString().trim(), random));
  return Buffer.concat([
    bytes.subarray(0, 8),
    Buffer.of(header.length, header.length >> 8),
    header,
    bytes.subarray(end),
  ]);
}

test('damaged .npy files', () =>
  fuzz({
    cases: 400,
    names,
    read: (random) =>
      read(pick([FEATURES, PIXELS], random), file('d.npy', damagedNpy(pick([ROWS, IMAGES], random), random))),
  }));

test('damaged archives from NumPy', () => {
  const seeds = ['stored', 'compressed'].map((name) => readFileSync(new URL(`testing/${name}.npz`, import.meta.url)));
  return fuzz({
    cases: 100,
    names,
    read: (random) => readNpz(file('d.npz', mutateBytes(pick(seeds, random), random))),
  });
});

test('sound archives of damaged arrays', () =>
  fuzz({
    cases: 60,
    names,
    async read(random) {
      const members = new Map([
        ['x.npy', ROWS],
        ['labels.npy', LABELS],
      ]);
      const [name, bytes] = pick([...members], random);
      if (random() < 0.3) members.set(`${mutateText(name.slice(0, -4), random)}.npy`, bytes);
      else members.set(name, damagedNpy(bytes, random));
      return read(FEATURES, file('d.npz', await zipOf(Object.fromEntries(members))));
    },
  }));

const TABLES = [
  'a,b,c,label\n1,2.5,3,cat\n4,5e1,6,dog\n7,8,-9,"cat"\n',
  'Export\n\nid;a;b;c\n1;1,5;2;3\n2;1.234,5;5;6\n',
  'sep=|\n1|2|3|0\n4|5|6|2\n',
  '0.5 1 2\n3 4 5\n',
];

test('damaged tables', () =>
  fuzz({
    cases: 500,
    names,
    read: (random) => read(FEATURES, file('d.csv', damagedText(pick(TABLES, random), random))),
  }));

const TOKENIZER = {
  added_tokens: [{ id: 1, content: '</s>', special: true, normalized: false }],
  normalizer: { type: 'Sequence', normalizers: [{ type: 'Replace', pattern: { String: '_' }, content: ' ' }] },
  decoder: null,
  pre_tokenizer: { type: 'Split', pattern: { Regex: ' ' }, behavior: 'Removed', invert: false },
  post_processor: {
    type: 'TemplateProcessing',
    single: [{ SpecialToken: { id: '</s>', type_id: 0 } }, { Sequence: { id: 'A', type_id: 0 } }],
    pair: [{ Sequence: { id: 'A', type_id: 0 } }, { Sequence: { id: 'B', type_id: 1 } }],
  },
  model: { type: 'BPE', unk_token: '?', vocab: { '?': 0, '</s>': 1, a: 2, b: 3, ab: 4 }, merges: ['a b'] },
};
const TOKENIZER_CONFIG = { eos_token: { content: '</s>' }, add_bos_token: true, bos_token: '</s>', cls_token: null };
const RECORDS = [
  { text: 'ab a b', id: 1, tags: [] },
  { text: 'b b é', id: 2, tags: null },
];

const textModel = (definition = JSON.stringify(TOKENIZER), config = JSON.stringify(TOKENIZER_CONFIG)) =>
  modelOf([spec('ids', ['n', 's'], 'int64')], {
    rows: 5,
    tokenizer: { definition: file('tokenizer.json', definition), config: file('tokenizer_config.json', config) },
  });

test('damaged text, JSON and JSON Lines', () => {
  const makers = [
    (random) => file('d.txt', damagedText('ab a\n\nb b<|endoftext|>a', random)),
    (random) => file('d.csv', damagedText('stars,text\n1,ab a\n2,"b, b"\n', random)),
    (random) => file('d.json', mutateJson(pick([RECORDS, { data: RECORDS }, ['a b', null]], random), random)),
    (random) => file('d.jsonl', Buffer.concat([mutateJson(RECORDS[0], random), Buffer.from('\n{"text":"a b"}')])),
  ];
  const models = [textModel(), { ...textModel(), outputs: [spec('logits', ['n', 's', 5])] }];
  return fuzz({ cases: 400, names, read: (random) => read(pick(models, random), pick(makers, random)(random)) });
});

test('damaged tokenizers', () =>
  fuzz({
    cases: 150,
    names: /tokenizer(_config)?\.json|^d\.txt: (has \d+ token|.* leaves no token)/,
    quoting: /not a tokenizer that can be used/,
    read(random) {
      const parts =
        random() < 0.8 ? [mutateJson(TOKENIZER, random)] : [undefined, mutateJson(TOKENIZER_CONFIG, random)];
      return read(textModel(...parts), file('d.txt', 'ab a_b\nb é b'));
    },
  }));

test('inputs that are made up for damaged models', () =>
  fuzz({
    cases: 100,
    names: /m\.onnx/,
    async read(random) {
      const proto = pick(ODDITIES, random);
      const model = await loadModel([file('m.onnx', damagedModel(proto, random))]);
      await prepare(model, [], { synthetic: true, split: false, calibrationSamples: 2 });
    },
  }));
