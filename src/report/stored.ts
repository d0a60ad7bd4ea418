import { z } from 'zod';
import { VERDICTS, type Audit, type Verdict } from '../audit/types';
import { verdictOn } from '../audit/verdict';
import { checked } from '../base/schema';
import { givenOptionsSchema, TASK_NAMES } from '../data/options';
import { REPORT_VERSION, type Report } from '../engine/results';
import { partialRecipeSchema, recipeSchema } from '../recipe/recipe';
import { METRIC_NAMES } from '../tasks/metric-table';

/** JSON has no NaN or infinities. `JSON.stringify` writes null for them, and `exactJson` their names. */
const figure = z.union([
  z.number(),
  z.enum(['NaN', 'Infinity', '-Infinity']).transform(Number),
  z.null().transform(() => NaN),
]);
const bits = z.int().nullable();
const { weights, activations, register, tileOrder, zeroPoints, accumulatorStart } = recipeSchema.shape;
const share = z.object({ covered: z.number(), total: z.number() });

/** The first release did not mark unchecked integer layers. Of its own files, only this reason meant one. */
function withVerdict<Stored extends Omit<Audit, 'verdict'> & { verdict?: Verdict }>(audit: Stored): Stored & Audit {
  if (audit.verdict) return { ...audit, verdict: audit.verdict };
  const notCovered = audit.notCovered.map((product) =>
    product.reason === 'its weight scale changes inside a tile' ? { ...product, integer: true as const } : product,
  );
  const verdict = verdictOn({ layers: audit.layers, notCovered });
  return { ...audit, notCovered, verdict, safe: verdict === 'safe' };
}
const statistics = { relativeError: figure, entropy: figure, sparsity: figure, accumulatorBits: bits };
const shape = { name: z.string(), inputs: z.int(), outputs: z.int() };

const scores = {
  name: z.enum(METRIC_NAMES),
  float: z.null().or(figure),
  quantized: figure,
  standardError: z
    .object({ float: z.number().nullable(), quantized: z.number(), paired: z.number().nullable() })
    .optional(),
};

const auditSchema = z.looseObject({
  version: z.literal(1),
  accumulator: bits,
  tile: bits,
  register,
  tileOrder,
  zeroPoints,
  accumulatorStart,
  verdict: z.enum(VERDICTS).optional(),
  coverage: z
    .object({
      weights: share,
      multiplyAccumulates: share.nullable(),
      shapes: z.record(z.string(), z.array(z.number())),
    })
    .nullable()
    .default(null),
  witness: z
    .object({
      ...{ layer: z.string(), channel: z.int(), firstInput: z.int(), start: z.number(), sum: z.number() },
      ...{ inputs: z.array(z.number()), weights: z.array(z.number()) },
    })
    .optional(),
  scheme: z.string().nullable(),
  safe: z.boolean(),
  requiredBits: bits,
  layers: z.array(
    z.looseObject({
      ...shape,
      min: z.number(),
      max: z.number(),
      accumulatorBits: z.int(),
      outerBits: z.int(),
      sumBits: z.int().optional(),
      totalBits: z.int().optional(),
      accumulators: z.int(),
      overflowing: z.int(),
    }),
  ),
  notCovered: z.array(z.object({ name: z.string(), reason: z.string(), integer: z.literal(true).optional() })),
});

const reportSchema = z.looseObject({
  version: z.literal(REPORT_VERSION),
  model: z.string(),
  recipe: recipeSchema,
  request: recipeSchema.optional(),
  backend: z.enum(['webgpu', 'cpu']),
  runtime: z.string().optional(),
  seconds: z.number(),
  data: givenOptionsSchema.optional(),
  metric: z.object({
    ...scores,
    task: z.enum(TASK_NAMES).optional(),
    samples: z.int().optional(),
    others: z.array(z.object(scores)).optional(),
  }),
  evaluatedOn: z.enum(['evaluation', 'calibration', 'synthetic']),
  size: z.object({ floatBytes: z.number(), fileBytes: z.number(), packedBytes: z.number() }),
  totals: z.object({ ...statistics, dataTypeBits: bits }),
  layers: z.array(
    z.discriminatedUnion('status', [
      z.object({
        ...shape,
        status: z.literal('quantized'),
        weights,
        activations,
        ...statistics,
        causes: z.object({ activations: figure, weights: figure }).optional(),
        notes: z.array(z.string()),
      }),
      z.object({ name: z.string(), status: z.literal('skipped'), reason: z.string() }),
    ]),
  ),
  audit: auditSchema.transform(withVerdict),
  ruin: z
    .object({
      loss: figure,
      finding: z.string(),
      layers: z.array(z.string()),
      change: partialRecipeSchema,
      advice: z.string(),
    })
    .optional(),
  notes: z.array(z.string()),
});

export function exactJson(value: unknown): string {
  return JSON.stringify(value, (_, each: unknown) =>
    typeof each === 'number' && !Number.isFinite(each) ? String(each) : each,
  );
}

export function parseReport(value: unknown, source: string): Report {
  return checked(reportSchema, value, source);
}
