// Each task on a model whose answers can be worked out by hand.
import { expect, test } from 'vitest';
import { tabulate } from '../data/arrays';
import { file } from '../data/testing/prepare';
import { assignData } from '../io/assign';
import { modelFromProto } from '../model/from-proto';
import { buildModel, randomTensor } from '../model/testing/graphs';
import { GraphBuilder } from '../onnx/builder';
import { makeModel } from '../onnx/codec';
import { tensorFrom, int64Vector } from '../onnx/tensors';
import { parseReport } from '../report/stored';
import { figureText } from '../tasks/figure-text';
import { figureOf } from '../tasks/figures';
import { hit } from '../tasks/metrics';
import { Evaluator } from './evaluate';
import { npz, opened, run } from './testing/opened';

const WORDS = ['?', 'a', 'b', 'c', 'Question:', 'Answer:', 'x:'];
const vocabulary = {
  type: 'WordPiece',
  unk_token: '?',
  continuing_subword_prefix: '##',
  vocab: Object.fromEntries(WORDS.map((word, i) => [word, i])),
};
const definition = {
  added_tokens: [],
  normalizer: null,
  decoder: null,
  pre_tokenizer: { type: 'WhitespaceSplit' },
  post_processor: null,
  model: vocabulary,
};
const eye = (g, n) =>
  g.constant(
    'eye',
    tabulate('float32', [n, n], (i) => Number(i % (n + 1) === 0)),
  );

/** Looks each token up in `rowOf`. `end` makes the output of those rows, which has the shape `dims`. */
function textModel(rowOf, dims, name = 'logits', end = (g, x) => x, shape = ['n', 's']) {
  const g = new GraphBuilder();
  const width = rowOf(0).length;
  const table = g.constant(
    'table',
    tensorFrom(
      'float32',
      WORDS.flatMap((_, i) => rowOf(i)),
      [WORDS.length, width],
    ),
  );
  const rows = g.node('MatMul', [g.node('Gather', [table, g.input('input_ids', 'int64', shape)]), eye(g, width)]);
  g.output(g.node('Identity', [end(g, rows)], {}, name), 'float32', dims);
  return {
    ...modelFromProto(makeModel(g.build()), 'm.onnx', 0),
    tokenizer: { definition: file('tokenizer.json', JSON.stringify(definition)) },
  };
}

const summed = (g, x) => g.node('ReduceSum', [x, g.constant('axis', int64Vector([1]))], { keepdims: 0 });
/** After any token, "a" has the chance 0.5, "b" 0.3 and "c" 0.1; after "c" itself, "a" and "c" change places. */
const CHANCES = [0.025, 0.5, 0.3, 0.1, 0.025, 0.025, 0.025];
const bigram = (shape?) =>
  textModel(
    (i) => (i === 3 ? CHANCES.with(1, 0.1).with(3, 0.5) : CHANCES).map(Math.log),
    ['n', 's', 7],
    'logits',
    undefined,
    shape,
  );
const counter = (shape?) => ({
  ...textModel((i) => [Number(i === 1), Number(i === 2)], ['n', 2], 'logits', summed, shape),
  classes: ['AYE', 'BEE'],
});
const lines = (...records) => records.map((record) => JSON.stringify(record)).join('\n');
const WHOLE = { split: false };
const floats = ({ metric }) => Object.fromEntries([metric, ...metric.others].map(({ name, float }) => [name, float]));

test('a last word counts if each of its tokens is the likeliest', async () => {
  const passages = file(
    'lambada.jsonl',
    lines({ text: 'b b a' }, { text: 'a c c' }, { text: 'a c a' }, { text: 'c a a b' }),
  );
  const expected = { 'last-word': 0.5, 'last-word-perplexity': expect.closeTo((0.5 * 0.5 * 0.1 * 0.3) ** -0.25, 4) };
  expect(floats(await run(bigram(), passages, WHOLE))).toEqual(expected);
  expect(floats(await run(bigram([3, 6]), passages, WHOLE))).toEqual(expected);
  expect((await run(bigram(), passages, { ...WHOLE, task: 'perplexity' })).metric.name).toBe('perplexity');
  expect(floats(await run(bigram(), { ...passages, name: 't.jsonl' }, { ...WHOLE, task: 'last-word' }))).toEqual(
    expected,
  );
});

// "b" is likelier than "a a", but less likely for each character. The second question is right either way.
const CHOICES = [
  ['b', 'a a'],
  ['c', 'a'],
];
test.each([
  [
    'PIQA',
    [
      file('q.jsonl', lines(...CHOICES.map(([sol1, sol2]) => ({ goal: 'c', sol1, sol2 })))),
      file('q-labels.lst', '1\r\n1\r\n'),
    ],
  ],
  [
    'ARC',
    [
      file(
        'q.jsonl',
        lines(...CHOICES.map((text) => ({ question: 'c', choices: { text, label: ['A', 'B'] }, answerKey: 'B' }))),
      ),
    ],
  ],
  [
    'HellaSwag',
    [
      file(
        'q.jsonl',
        lines(
          ...CHOICES.map((endings) => ({ activity_label: 'x', ctx_a: 'c [step]', ctx_b: 'b', endings, label: '1' })),
        ),
      ),
    ],
  ],
])('multiple choice in the layout of %s', async (_, files) => {
  expect(floats(await run(bigram(), [files], WHOLE))).toEqual({ 'multiple-choice': 0.5, 'multiple-choice-norm': 1 });
});

test('questions without their answers are refused, and the answers are found beside them', async () => {
  const [questions, labels] = [
    file('piqa/valid.jsonl', lines({ goal: 'a', sol1: 'a', sol2: 'b' })),
    file('valid-labels.lst', '0'),
  ];
  await expect(opened(bigram(), questions)).rejects.toThrow('add valid-labels.lst');
  expect(assignData([labels, questions])).toEqual({ evaluation: [questions, labels] });
});

test.each([
  ['t.tsv', 'idx\tsentence\tlabel\n0\t" a a\t0\n1\tb\t1\n2\tb b a\t0\n3\tb c c c\t1\n', {}],
  ['t.csv', 'a a,aye\nb,Bee\nb b a,aye\nb c c c,Bee\n', {}],
  ['t.csv', 'review;stars;good\na a;5;0\nb;1;1\nb b a;2;0\nb c c c;2;1\n', { labelColumn: 'good' }],
  [
    't.jsonl',
    lines(...['a a', 'b', 'b b a', 'b c c c'].map((text, i) => ({ id: `row ${i}`, text, label: i % 2 }))),
    {},
  ],
])('each row of %s is a sentence with its label (%#)', async (name, content, options) => {
  for (const model of [counter(), counter([3, 5])]) {
    const { metric } = await run(model, file(name, content), { ...WHOLE, ...options });
    expect(metric).toMatchObject({
      task: 'top1',
      float: 0.75,
      samples: 4,
      standardError: { float: expect.closeTo(0.25), paired: 0 },
    });
  }
});

test('pairs are scored by the rank of their embeddings’ cosines', async () => {
  const pairs = file('p.csv', 'a a,a c,5.0\na b,a a,2.5\na c,b c,3.0\na a b,a a,4.0\n');
  const rowOf = (i) => [Number(i === 1), Number(i === 2)];
  for (const model of [
    textModel(rowOf, ['n', 2], 'sentence_embedding', summed),
    textModel(rowOf, ['n', 's', 2], 'last_hidden_state'),
  ]) {
    // The cosines rank 4, 2, 1, 3 and the scores 4, 1, 2, 3.
    expect(floats(await run(model, pairs, WHOLE))).toEqual({ spearman: expect.closeTo(0.8) });
  }
});

test('tokens are scored where they have a label', async () => {
  const model = textModel((i) => [Number(i === 1), Number(i === 2), 0.5], ['n', 's', 3]);
  const arrays = {
    input_ids: tensorFrom('int64', [1, 2, 3, 3, 2, 1], [2, 3]),
    labels: tensorFrom('int64', [0, 1, -100, 2, 0, -100], [2, 3]),
  };
  expect(floats(await run(model, await npz(arrays), WHOLE))).toEqual({ top1: 0.75 });
});

const passing = (width) => buildModel((g) => g.node('MatMul', [g.input('x', 'float32', ['n', width]), eye(g, width)]));
const SCORES = tabulate('float32', [4, 7], (i) => -(i % 7));

test('top-5 stands beside top-1, or in its place; one-hot labels are classes', async () => {
  const labels = [0, 4, 5, 1];
  for (const given of [
    int64Vector(labels),
    tabulate('float32', [4, 7], (i) => Number(labels[Math.floor(i / 7)] === i % 7)),
  ]) {
    expect(floats(await run(passing(7), await npz({ x: SCORES, y: given }), WHOLE))).toEqual({
      top1: 0.25,
      top5: 0.75,
    });
  }
  const { metric } = await run(passing(7), await npz({ x: SCORES, labels: int64Vector(labels) }), {
    ...WHOLE,
    task: 'top5',
  });
  expect([metric.name, metric.float]).toEqual(['top5', 0.75]);
});

test('one output is a regression, or a choice between two classes', async () => {
  expect(floats(await run(passing(1), file('t.csv', 'x,target\n1,1.5\n2,0.5\n'), WHOLE))).toEqual({
    rmse: expect.closeTo(1.25 ** 0.5),
    mae: 1,
  });
  expect(floats(await run(passing(1), file('t.csv', 'x,label\n1,1\n-2,0\n3,0\n-1,0\n'), WHOLE))).toEqual({
    top1: 0.75,
  });
});

test('pictures are scored against their targets, or else against the float model’s', async () => {
  const model = buildModel((g) =>
    g.node('Conv', [
      g.input('x', 'float32', ['n', 1, 8, 8]),
      g.constant('one', tensorFrom('float32', [1], [1, 1, 1, 1])),
    ]),
  );
  const x = tabulate('float32', [2, 1, 8, 8], (i) => (i % 7) / 10);
  const targets = tabulate('float32', x.dims, (i) => x.data[i] + (i < 64 ? 0.1 : 0.01));
  expect(floats(await run(model, await npz({ x, targets }), WHOLE))).toEqual({ psnr: expect.closeTo(30, 3) });
  expect(floats(await run(model, await npz({ x }), WHOLE))).toEqual({ sqnr: null, 'psnr-float': null });
});

test('without labels there are agreement and KL divergence beside SQNR', async () => {
  const scaled = (a) =>
    buildModel((g) =>
      g.node('Mul', [g.input('x', 'float32', ['n', 2]), g.constant('w', tensorFrom('float32', [a, 1], [2]))], {}, 'y'),
    );
  const { parts } = await opened(
    scaled(1),
    await npz({ x: tensorFrom('float32', [Math.log(3), 0, 0, 1], [2, 2]) }),
    WHOLE,
  );
  const { others } = await new Evaluator(scaled(1), parts.calibration, parts).measure(scaled(-1).proto, {});
  // The first sample's chances turn from 3 : 1 into 1 : 3.
  expect(others!.map(({ name, quantized }) => [name, quantized])).toEqual([
    ['agreement', 0.5],
    ['kl', expect.closeTo(Math.log(3) / 4, 5)],
  ]);
});

test('a task that does not fit is refused with its reason', async () => {
  await expect(run(passing(7), await npz({ x: SCORES }), { task: 'top1' })).rejects.toThrow(
    /task "top1".*the samples have no labels/,
  );
  await expect(run(passing(7), await npz({ x: SCORES }), { task: 'perplexity' })).rejects.toThrow(
    'does not predict each next token',
  );
});

test('options and labels that have no effect get a warning, and the report holds the options', async () => {
  const options = { labelColumn: 'label', mean: [0.5], sequenceLength: 2 };
  const { notes, report } = await run(bigram(), file('t.csv', 'text,label\na b c,1\nb b a,0\n'), options, {
    pruneScore: 'wanda',
  });
  expect(notes.filter((note) => note.startsWith('Warning')).map((note) => /--[\w-]+|"[\w ]+"/.exec(note)![0])).toEqual([
    '--mean',
    '--label-column',
    '"prune score"',
  ]);
  expect(parseReport(JSON.parse(JSON.stringify(report)), 'r.json')).toMatchObject({
    data: options,
    metric: report.metric,
  });
  const labelled = await npz({ x: SCORES, targets: randomTensor([4, 3]) });
  expect((await run(passing(7), labelled)).notes.join()).toContain(
    'the labels of d.npz are not used: no output has as many values',
  );
});

test('a standard error is that of the mean, and a change is paired', () => {
  const hits = (...values) => values.map((value) => hit(value === 1));
  const figure = figureOf('top1', hits(1, 1, 0, 0, 0), hits(1, 1, 1, 0, 0));
  expect(figure.standardError).toEqual({
    float: expect.closeTo(0.06 ** 0.5, 9),
    quantized: expect.closeTo(0.06 ** 0.5, 9),
    paired: expect.closeTo(0.2, 9),
  });
  expect(figureText(figure).change).toBe('−20.00 ± 20.00 points, within noise');
  expect(figureText(figureOf('top1', hits(0, 0, 0, 0, 1), hits(1, 1, 1, 1, 1))).change).toBe('−80.00 ± 20.00 points');
});

test.each([
  ['a b c,a b,n/a\nb c,a c,1.5\nc a,b b,2.5\nc c,b a,3.5\n', 'the label "n/a" stands among numbers'],
  ['a b c,a b,\nb c,a c,1.5\nc a,b b,2.5\n', 'line 1, column 3 is empty'],
  ['a b,a c,1.5\nb c,c c,2.5\nTotal,,4\n', 'every pair needs two texts'],
])('a row of text that is not whole is refused (%#)', async (content, message) => {
  await expect(opened(counter(), file('p.csv', content))).rejects.toThrow(message);
});
