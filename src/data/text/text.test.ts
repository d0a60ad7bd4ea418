import { describe, expect, it } from 'vitest';
import { file, modelOf, prepare, SAVINGS, spec, valuesOf } from '../testing/prepare';

const WORDS = ['?', '<s>', '</s>', '[CLS]', 'café', '€', 'b', ...Array.from({ length: 20 }, (_, i) => `w${i}`)];

function textModel({ processor = null, rows = WORDS.length } = {}) {
  const definition = {
    added_tokens: [],
    normalizer: null,
    decoder: null,
    pre_tokenizer: { type: 'WhitespaceSplit' },
    post_processor: processor,
    model: {
      type: 'WordPiece',
      unk_token: '?',
      continuing_subword_prefix: '##',
      vocab: Object.fromEntries(WORDS.map((word, i) => [word, i])),
    },
  };
  const tokenizer = { definition: file('tokenizer.json', JSON.stringify(definition)) };
  return modelOf([spec('ids', ['n', 's'], 'int64')], { rows, tokenizer, outputs: [spec('y', ['n', 's', rows])] });
}

const wordsOf = (data) => valuesOf(data, 'ids').map((id) => WORDS[id]);
const read = async (name, content, options = {}, model = textModel()) =>
  wordsOf((await prepare(model, [file(name, content)], { split: false, ...options })).calibration).join(' ');
const documentsOf = (words) =>
  words
    .split('</s>')
    .map((text) => text.trim())
    .filter(Boolean)
    .sort();
const PLAIN = 'café\n€\n\nb b\n';

describe('text', () => {
  it.each([
    ...Object.entries(SAVINGS).map(([name, save]) => [`${name}.txt`, save(PLAIN)]),
    ['lines.txt', 'café €\nb b'],
    ['marked.txt', 'café\n\n€<|endoftext|>b b'],
    ['strings.json', '["café €", "b b", "b b"]'],
    ['wrapped.json', '{"version": "1", "data": [{"story": "café €", "id": "x"}, {"story": "b b"}]}'],
    ['records.jsonl', '{"line": "café €"}\n\n{"line": "b b"}\n'],
    ['table.csv', 'Export\nstars;review\n5;café €\n1;b b\n'],
  ])('reads %s', async (name, content) => {
    expect(documentsOf(await read(name, content))).toEqual(['b b', 'café €']);
  });

  it('asks for a legacy code page, and takes the answer', async () => {
    const bytes = Buffer.from('b\ncaf\xe9 \x80', 'latin1');
    await expect(read('t.txt', bytes)).rejects.toThrow(/line 2 holds "café".*--encoding/);
    expect(documentsOf(await read('t.txt', bytes, { encoding: 'windows-1252' }))).toEqual(['b', 'café €']);
  });

  it('marks documents as the tokenizer does, and frames each window of an encoder', async () => {
    const single = [{ SpecialToken: { id: '<s>', type_id: 0 } }, { Sequence: { id: 'A', type_id: 0 } }];
    const llama = textModel({ processor: { type: 'TemplateProcessing', single } });
    expect(await read('t.txt', 'w1 w2', {}, llama)).toBe('<s> w1 w2');
    const bert = textModel({ processor: { type: 'BertProcessing', cls: ['[CLS]', 3], sep: ['</s>', 2] } });
    expect(await read('t.txt', 'w1 w2 w3 w4', { sequenceLength: 4 }, bert)).toBe('[CLS] w1 w2 </s> [CLS] w3 w4 </s>');
  });

  it('puts no document on both sides, and cannot split one', async () => {
    const stories = file('t.json', JSON.stringify(WORDS.slice(7).map((word) => `${word} `.repeat(9))));
    const options = { sequenceLength: 8, calibrationSamples: 4, evaluationSamples: 5 };
    const { calibration, evaluation } = await prepare(textModel(), [stories], options);
    expect([calibration.count, evaluation.count]).toEqual([4, 5]);
    expect(new Set(wordsOf(calibration).filter((word) => wordsOf(evaluation).includes(word)))).toEqual(
      new Set(['</s>']),
    );
    const one = await prepare(textModel(), [file('t.txt', 'b '.repeat(100_000))], options);
    expect([one.evaluation, wordsOf(one.calibration)]).toEqual([null, Array(32).fill('b')]);
  });

  it.each([
    ['t.txt', 'b', { ...textModel(), tokenizer: undefined }, 'add its tokenizer.json'],
    ['t.txt', 'w9', textModel({ rows: 5 }), "gives token 16, but the model's embedding has 5 rows"],
    ['t.jsonl', '{"q": "b", "a": "b"}', textModel(), /its fields are "q", "a".*--text-field/],
    ['t.jsonl', '"b"\n{"text": \n', textModel(), /line 2 .* not valid JSON/],
    ['t.json', '[\n"b",\n]', textModel(), /line [23] .* not valid JSON/],
  ])('refuses what it cannot use (%#)', async (name, content, model, message) => {
    await expect(read(name, content, {}, model)).rejects.toThrow(message);
  });
});
