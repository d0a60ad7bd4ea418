// The tasks whose targets are numbers: the similarity of sentences, pictures, and regression.

import { InputError } from '../base/errors';
import type { Tensors, Tensor } from '../base/tensor';
import { imageInput } from '../data/images';
import { readingsOf } from '../data/images/geometry';
import { shapeText } from '../data/messages';
import type { Batch, Sequence } from '../data/types';
import { embeddingOutput } from '../data/vocabulary';
import type { Model } from '../model/types';
import type { Tallies } from './figures';
import type { MetricName } from './metric-table';
import { noisePower, decibels, cosine, type Tally } from './metrics';
import { vectorsIn, realRows, floatOutputs, valuesByRow } from './outputs';
import { byBatch, type Survey, type Scorer, type Prepare } from './types';

/** Each real row's targets. Classes count as numbers too. */
function targetsOf(batch: Batch): Float32Array[] {
  const values = batch.targets?.data ?? Float32Array.from(batch.labels ?? []);
  const rows = vectorsIn(values, values.length / batch.count);
  return realRows(batch).map((row) => rows[row]);
}

/** The first float output that has as many values for each sample as the targets. */
function matchingOutput({ probe, answer }: Survey): string | undefined {
  const size = probe.targets?.data.length ?? probe.count;
  return floatOutputs(answer).find((name) => answer[name].data.length === size);
}

function againstTargets(
  model: Model,
  output: string,
  score: (values: Float32Array, targets: Float32Array) => Partial<Record<MetricName, Tally>>,
): () => Scorer<Tensors> {
  return byBatch((outputs: Tensors, batch) => {
    const targets = targetsOf(batch);
    const rows = valuesByRow(model, output, outputs[output], batch) ?? [];
    const kept =
      batch.targets && batch.targets.dims.length > 2
        ? (valuesByRow(model, '', batch.targets, batch) as Float32Array[])
        : targets;
    if (rows.length !== kept.length || rows.some(({ length }, i) => length !== kept[i].length)) {
      throw new InputError(
        `the output "${output}" has the shape ${shapeText(outputs[output].dims)}, which its targets do not fit`,
      );
    }
    const all: Tallies = {};
    rows.forEach((values, i) =>
      Object.entries(score(values, kept[i])).forEach(([name, tally]) => (all[name as MetricName] ??= []).push(tally)),
    );
    return all;
  });
}

export const regression: Prepare = (survey) => {
  const { model, probe } = survey;
  if (!probe.labels && !probe.targets) return 'the samples have no targets';
  const output = matchingOutput(survey);
  if (output === undefined) return 'no output has as many values as the targets';
  const start = againstTargets(model, output, (values, targets) => ({
    rmse: { sum: noisePower(values, targets).sum, weight: values.length },
    mae: { sum: values.reduce((sum, value, i) => sum + Math.abs(value - targets[i]), 0), weight: values.length },
  }));
  return { metrics: ['rmse', 'mae'], outputs: [output], start };
};

/** The first output that is a picture, of a model that takes pictures. */
export function pictureOutput({ model, answer }: Survey): string | undefined {
  const isPicture = ({ dims }: Tensor): boolean =>
    dims.length === 4 && readingsOf(dims.slice(1)).some(({ height, width }) => Math.min(height, width) > 3);
  return imageInput(model) ? floatOutputs(answer).find((name) => isPicture(answer[name])) : undefined;
}

/** The range of pixels such as these: 255, 2 for −1 to 1, or 1. */
export function pixelRange(pictures: Float32Array[]): number {
  if (pictures.some((values) => values.some((value) => value > 8))) return 255;
  return pictures.some((values) => values.some((value) => value < -0.5)) ? 2 : 1;
}

export function psnrOf(values: Float32Array, reference: Float32Array, range: number): Tally {
  return { sum: decibels({ sum: noisePower(values, reference).sum, weight: range ** 2 * values.length }), weight: 1 };
}

export const psnr: Prepare = (survey) => {
  const { model, data, probe, answer } = survey;
  const output = pictureOutput(survey);
  if (output === undefined) return 'the model does not make pictures of pictures';
  if (!probe.targets) return 'the samples have no target pictures';
  const [own, wanted] = [answer[output].dims, probe.targets.dims].map((dims) =>
    shapeText(dims.slice(1).filter((dim) => dim > 1)),
  );
  if (own !== wanted) return `the target pictures are ${wanted}, and the model's ${own}`;
  const range = pixelRange(data.batches.flatMap(targetsOf));
  const start = againstTargets(model, output, (values, targets) => ({ psnr: psnrOf(values, targets, range) }));
  return {
    metrics: ['psnr'],
    outputs: [output],
    start,
    notes: [`PSNR takes the pixels' range to be ${range}, and is the mean over the pictures.`],
  };
};

/** One vector from a sentence's tokens, by the names of sentence-transformers. */
const POOLINGS: Partial<Record<string, (tokens: Float32Array[]) => Float32Array>> = {
  cls: (tokens) => tokens[0],
  lasttoken: (tokens) => tokens[tokens.length - 1],
  max: (tokens) => tokens[0].map((_, i) => tokens.reduce((most, token) => Math.max(most, token[i]), -Infinity)),
};

/** A cosine does not change with the length of a vector, so the sum serves for the mean. */
function summed(tokens: Float32Array[]): Float32Array {
  return tokens[0].map((_, i) => tokens.reduce((sum, token) => sum + token[i], 0));
}

export const similarity: Prepare = (survey) => {
  const { model, data, probe, answer } = survey;
  if (!data.pairs) return 'the samples are not pairs of sentences';
  if (!probe.labels && !probe.targets) return 'the pairs have no scores';
  const embedding = embeddingOutput(model);
  const output = embedding ?? matchingOutput(survey);
  if (output === undefined) return 'the model gives neither embeddings nor one score for each pair';
  const { dims } = answer[output];
  const pool = POOLINGS[model.pooling ?? ''];

  const start = (): Scorer<Tensors> => {
    const pairs: { score: number; parts: Float32Array[] }[] = [];
    return {
      add(outputs, batch) {
        const [rows, scores] = [valuesByRow(model, output, outputs[output], batch) as Float32Array[], targetsOf(batch)];
        realRows(batch).forEach((row, i) => {
          const { sample, part } = (batch.sequences as Sequence[])[row];
          (pairs[sample] ??= { score: scores[i][0], parts: [] }).parts[part] = (pool ?? summed)(
            vectorsIn(rows[i], dims.length > 2 ? dims[2] : rows[i].length),
          );
        });
      },
      finish: () => ({
        spearman: pairs
          .slice(0, data.count)
          .map(({ score, parts: [a, b] }) => ({ sum: embedding ? cosine(a, b) : a[0], weight: score })),
      }),
    };
  };
  const pooled = dims.length > 2 ? `, pooled by "${pool ? model.pooling : 'mean'}"` : '';
  return {
    metrics: ['spearman'],
    outputs: [output],
    start,
    notes: embedding ? [`A pair's similarity is the cosine of its two "${output}"${pooled}.`] : [],
  };
};
