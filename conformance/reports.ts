// The small inputs of the reference folder's `reports`, each with the right result that its README gives.
import { join } from 'node:path';
import { verdict } from '../src/audit/verdict';
import { messageOf } from '../src/base/errors';
import { dataOptionsSchema, type DataOptions } from '../src/data/options';
import type { ProjectParts } from '../src/engine/project';
import type { Measurement } from '../src/engine/results';
import { openFromPaths } from '../src/io/node/open-project';
import { graphOf, decodeModel } from '../src/onnx/codec';
import { DataType } from '../src/onnx/tensors';
import { parseRecipe } from '../src/recipe/parse';
import type { Recipe } from '../src/recipe/recipe';
import { decisiveFigure } from '../src/tasks/loss';
import type { Verdict, Harness } from './harness';

interface Outcome extends Measurement {
  /** How many samples calibrate, and how many are scored. */
  counts: string;
  /** The layers that were quantized. */
  quantized: string[];
  parts: ProjectParts;
}

interface Run {
  calib?: string;
  eval?: string;
  data?: Partial<DataOptions>;
  recipe?: Partial<Recipe>;
}

type Quantize = (run?: Run) => Promise<Outcome>;

const W8A8 = { weights: 'int8', accumulator: 24 } as const;
const says = ({ report }: Outcome, words: RegExp): boolean => report.notes.some((note) => words.test(note));
const split =
  (counts: string, run?: Run) =>
  async (quantize: Quantize): Promise<Verdict> => {
    const outcome = await quantize(run);
    return {
      ok: outcome.counts === counts && outcome.report.audit.safe,
      detail: `${outcome.counts} samples, ${describe(outcome)}`,
    };
  };
async function twoLayers(quantize: Quantize): Promise<Verdict> {
  const { quantized, report } = await quantize();
  return {
    ok: quantized.length === 2 && report.audit.layers.length === 2,
    detail: `quantized ${quantized.join(', ')}`,
  };
}

function describe({ report }: Outcome): string {
  return `${report.metric.name} ${report.metric.quantized.toPrecision(4)}`;
}

const CASES: Record<string, (quantize: Quantize) => Promise<Verdict>> = {
  'ffn-called-head': twoLayers,
  'local-functions': twoLayers,
  async 'merged-decoder'(quantize) {
    const { report, file } = await quantize();
    const codes = graphOf(decodeModel(file, 'the export')).initializer.filter(
      ({ dataType }) => dataType === DataType.INT4,
    );
    const { layers: audited, safe } = report.audit;
    return {
      ok: safe && audited.length === 4 && codes.length === 2,
      detail: `${audited.length} products audited, ${codes.length} sets of codes`,
    };
  },
  async 'padding-in-calibration'(quantize) {
    const [one, other] = [await quantize(), await quantize({ calib: 'calib-otherpad.npz' })].map(
      ({ report }) => report.metric.quantized,
    );
    return { ok: one === other && one >= 27, detail: `${one.toFixed(2)} and ${other.toFixed(2)} dB` };
  },
  async 'ragged-lengths'(quantize) {
    const { parts, counts } = await quantize({ calib: 'd' });
    const lengths = new Set(
      [parts.calibration, parts.evaluation].flatMap((set) => set?.batches.map(({ inputs }) => inputs.x.dims[1])),
    );
    return {
      ok: counts === '24 + 24' && lengths.size === 6,
      detail: `${counts} samples of lengths ${[...lengths].join(', ')}`,
    };
  },
  'scalar-input': split('32 + 32'),
  'state-batch-axis': split('32 + 32'),
  'time-steps-as-samples': split('32 + 32'),
  'no-batch-axis': split('64 + 64'),
  async 'text-labels-ignored'(quantize) {
    const { name, float } = (
      await quantize({ calib: 'data.tsv', data: { textField: 'sentence', labelColumn: 'label', split: false } })
    ).report.metric;
    return { ok: name === 'top1' && float === 87 / 200, detail: `${name} ${float}` };
  },
  async 'chat-records'(quantize) {
    const outcome = await quantize({
      calib: 'chat.jsonl',
      data: { sequenceLength: 16, calibrationSamples: 100, evaluationSamples: 100 },
    });
    return {
      ok: outcome.counts === '60 + 60' && says(outcome, /field "messages"/),
      detail: `${outcome.counts} windows`,
    };
  },
  async 'wav-message'(quantize) {
    const detail = await quantize({ calib: 'tone.wav' }).then(describe, messageOf);
    return { ok: /audio.*\.npz/.test(detail), detail };
  },
  async 'verdict-hides-float'(quantize) {
    const detail = verdict((await quantize()).report.audit);
    return { ok: /^Safe.* 11% of the weights/.test(detail), detail };
  },
  async 'expert-never-chosen'(quantize) {
    const outcome = await quantize({ eval: 'eval.npz' });
    return {
      ok: outcome.report.metric.quantized >= 19 && says(outcome, /reaches "u2", "d2"/),
      detail: describe(outcome),
    };
  },
  async 'boxes-hide-scores'(quantize) {
    const worst = decisiveFigure((await quantize({ recipe: { weights: 'int2' } })).report.metric);
    return { ok: Math.abs(worst.quantized - 13.4) < 1, detail: `${worst.name} ${worst.quantized.toFixed(1)} dB` };
  },
  async 'depthwise-unequal-channels'(quantize) {
    const [plain, chosen] = [await quantize(), await quantize({ recipe: { auto: true, weights: 'int4' } })];
    const { layers, change } = plain.report.ruin ?? {};
    return {
      ok: change?.smoothing === 0.5 && chosen.report.metric.quantized >= 20,
      detail: `${describe(plain)}, blamed on ${layers?.join()}; with auto, ${describe(chosen)}`,
    };
  },
  async 'noise-in-graph'(quantize) {
    const outcome = await quantize({ recipe: W8A8 });
    return {
      ok: outcome.report.metric.quantized >= 27 && says(outcome, /RandomNormalLike/),
      detail: describe(outcome),
    };
  },
  async 'detections-change-count'(quantize) {
    const outcome = await quantize();
    return { ok: outcome.report.audit.safe && says(outcome, /before that selection/), detail: describe(outcome) };
  },
};

export async function checkReports(harness: Harness): Promise<void> {
  for (const [name, check] of Object.entries(CASES)) {
    const at = (file: string): string => join(harness.folder, 'reports', name, file);
    const quantize: Quantize = async ({ calib = 'calib.npz', eval: held, data = {}, recipe } = {}) => {
      const request = {
        model: at('model.onnx'),
        calibration: at(calib),
        evaluation: held && at(held),
        data: dataOptionsSchema.parse(data),
      };
      const { project, close } = await openFromPaths({ ...request, backend: 'cpu' }, {});
      const { report, file } = await project
        .measure(parseRecipe({ accumulator: 16, ...recipe }))
        .finally(() => close());
      const { parts } = project;
      const quantized = report.layers.flatMap((layer) => (layer.status === 'quantized' ? layer.name : []));
      return { report, file, parts, quantized, counts: `${parts.calibration.count} + ${parts.evaluation?.count}` };
    };
    await harness.check(`report ${name}`, () => check(quantize));
  }
}
