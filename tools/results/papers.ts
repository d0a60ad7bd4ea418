// The papers' experiments, beside their own figures: node tools/run.mjs tools/results/papers.ts FOLDER [SECTION…]
import type { Report } from '../../src/engine/results';
import type { RecipeInput } from '../../src/library';
import type { IntegerBits } from '../../src/numerics/formats';
import { CASES, runSections, shown, type Measure } from './real';
import { markdownTable } from './sections';

type Row = (string | number)[];
const SOLVERS = { gpfq: 'GPFQ', ed: 'Error Diffusion', fit: 'Budget fit' };
const ratio = ({ metric }: Report): number => metric.quantized / Number(metric.float);
const times = (value: number): string => `${value.toPrecision(3)}×`;

/** From the paper's appendix: at each P, the best perplexity of its better solver, and the M and N that gave it. */
const FRONTIERS: [
  name: string,
  which: 'gpt2' | 'pythia',
  float: number,
  method: 'gpfq',
  [P: number, perplexity: number, M: IntegerBits, N: IntegerBits][],
][] = [
  [
    'GPT-2',
    'gpt2',
    29.9,
    'gpfq',
    [
      [16, 552.4, 3, 6],
      [18, 134.3, 4, 7],
      [20, 40.4, 4, 8],
      [24, 31.5, 7, 8],
    ],
  ],
  [
    'Pythia-160M',
    'pythia',
    26.7,
    'gpfq',
    [
      [16, 386.0, 3, 6],
      [18, 74.5, 4, 6],
      [20, 34.6, 5, 7],
      [24, 27.6, 7, 8],
    ],
  ],
];

async function axe(measure: Measure): Promise<string> {
  const rows: Row[] = [];
  for (const [name, which, float, method, points] of FRONTIERS) {
    const recipes = points.map(([accumulator, , M, N]): RecipeInput => ({
      method,
      accumulator,
      weights: `int${M}`,
      activations: `uint${N}`,
      smoothing: 0.5,
    }));
    const reports = await measure(CASES[which], recipes);
    points.forEach(([P, theirs, M, N], p) =>
      rows.push([
        name,
        SOLVERS[method],
        P,
        `W${M}A${N}`,
        `${theirs} (${times(theirs / float)})`,
        `${shown(reports[p])} (${times(ratio(reports[p]))})`,
      ]),
    );
  }
  return markdownTable(['Model', 'Solver', 'P', 'Widths', 'The paper', 'Tightbit'], rows);
}

async function tiles(measure: Measure): Promise<string> {
  const common = {
    accumulator: 16,
    tile: 128,
    activations: 'int8',
    activationScale: 'dynamic',
    smoothing: 0.4,
    biasCorrection: false,
  } as const;
  const recipes: RecipeInput[] = [{ ...common, method: 'gpfq' }];
  const scoredOn = (evaluation: string): Promise<Report[]> =>
    measure(
      {
        model: CASES.pythia.model,
        calibration: 'data/wikitext-2/valid.txt',
        evaluation,
        data: { sequenceLength: 1024, calibrationSamples: 8, evaluationSamples: 500 },
      },
      recipes,
    );
  const ours = [await measure(CASES.pythia, recipes), await scoredOn('data/lambada'), await scoredOn('data/piqa')];
  const theirs = [
    ['Float', 26.7, 35.4, 62.3],
    ['GPFQ + AXE', 47.1, 0.4, 58.5],
  ];
  const rows = theirs.map(([name, ...figures], r) => [
    name,
    ...figures.map(
      (figure, task) => `${figure} / ${r === 0 ? shown(ours[task][0], 'float') : shown(ours[task][r - 1])}`,
    ),
  ]);
  return markdownTable(['The paper / Tightbit', 'WikiText-2 perplexity', 'LAMBADA %', 'PIQA %'], rows);
}

/** The share of float accuracy that is kept at 3 and 4 bits: GPFQ's from its own paper, and Error Diffusion's. */
const KEPT = [
  ['ResNet-18', 'resnet18', { gpfq: [65.81 / 69.75, 68.13 / 69.76], ed: [0.9679, 0.994] }],
  ['ResNet-50', 'resnet50', { gpfq: [70.85 / 76.13, 0.9864], ed: [0.9394, 0.991] }],
] as const;

async function resnets(measure: Measure): Promise<string> {
  const rows: Row[] = [];
  const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
  for (const [name, which, theirs] of KEPT) {
    const papers = (['gpfq', 'ed'] as const).flatMap((method) => ([3, 4] as const).map((M) => ({ method, M })));
    const runs = [...papers, { method: 'fit', M: 3 } as const];
    const reports = await measure(
      CASES[which],
      runs.map(({ method, M }) => ({ method, weights: `int${M}`, activations: 'float' })),
    );
    runs.forEach(({ method, M }, r) =>
      rows.push([
        name,
        SOLVERS[method],
        M,
        method === 'fit' ? '' : percent(theirs[method][M - 3]),
        percent(ratio(reports[r])),
        `${shown(reports[r])} of ${shown(reports[r], 'float')}`,
      ]),
    );
  }
  return markdownTable(['Model', 'Solver', 'M', 'The paper keeps', 'Tightbit keeps', 'Top-1 %'], rows);
}

async function orders(measure: Measure): Promise<string> {
  const formats = [
    ['int8', 32.76, 45.06],
    ['hbfp6', 34.58, 55.64],
  ] as const;
  const recipes = formats.flatMap(([format]) =>
    (['prune-first', 'quantize-first'] as const).map((pruneOrder): RecipeInput => ({
      ...{ method: 'rtn', weights: format, activations: format, sparsity: '2:4', pruneScore: 'magnitude', pruneOrder },
      ...{ activationScale: format === 'int8' ? 'dynamic' : 'static', calibrationRows: 2048, biasCorrection: false },
    })),
  );
  const [gpt2, vit] = [
    await measure(CASES.gpt2, recipes),
    await measure({ ...CASES.vit, data: { calibrationSamples: 16, evaluationSamples: 100 } }, recipes),
  ];
  const pair = (reports: Report[], f: number): string => `${shown(reports[2 * f])} / ${shown(reports[2 * f + 1])}`;
  const header = [
    'Prune first / quantize first',
    'The paper, OPT-125M (27.65)',
    `GPT-2 (${shown(gpt2[0], 'float')})`,
    `ViT-B/16 (${shown(vit[0], 'float')}%)`,
  ];
  return markdownTable(
    header,
    formats.map(([format, first, second], f) => [
      `2:4, ${format}`,
      `${first} / ${second}`,
      pair(gpt2, f),
      pair(vit, f),
    ]),
  );
}

await runSections({ axe, tiles, resnets, orders });
