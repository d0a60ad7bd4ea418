// Top-1 and top-5, for pictures, rows, sentences and tokens.

import { chunked } from '../base/collections';
import { InputError } from '../base/errors';
import type { Tensor, FloatTensor, Tensors } from '../base/tensor';
import { tokenIdsName, paddingOf } from '../data/padding';
import type { Dataset, Batch } from '../data/types';
import { isEmbedding } from '../data/vocabulary';
import { graphOf } from '../onnx/codec';
import { producersOf, originOf } from '../onnx/graph';
import type { Tallies } from './figures';
import type { MetricName } from './metric-table';
import { rankOf, type Tally } from './metrics';
import { realRows, floatOutputs, classOutput, valuesByRow, logitsOutput, vectorsIn, floatValues } from './outputs';
import { byBatch, type Survey, type Prepare } from './types';

/** PyTorch's label for a token that is not scored. Any negative one counts as that. */
const isScored = (label: number): boolean => label >= 0;

function checkLabels({ name, batches }: Dataset, labelsOf: (batch: Batch) => ArrayLike<number>, classes: number): void {
  const wrong = batches.flatMap((batch) => Array.from(labelsOf(batch))).find((label) => label >= classes);
  if (wrong !== undefined)
    throw new InputError(`${name}: "labels" holds ${wrong}, but the model's classes are 0 to ${classes - 1}`);
}

/** `ranks` holds, for each sample, how many classes came before each of its labels. */
function accuracies(ranks: number[][]): Tallies {
  const within = (k: number): Tally[] =>
    ranks.map((own) => ({
      sum: own.reduce((sum, rank) => sum + (Number.isNaN(rank) ? NaN : Number(rank < k)), 0),
      weight: own.length,
    }));
  return { top1: within(1), top5: within(5) };
}

interface Classifier {
  output: string;
  classes: number;
  ranks(output: Tensor, batch: Batch): number[][];
}

function ofSamples({ model, data, probe, answer }: Survey): Classifier | null {
  const labelsOf = (batch: Batch): number[] => realRows(batch).map((row) => (batch.labels as Int32Array)[row]);
  const areBinary = data.batches.every((batch) => labelsOf(batch).every((label) => label <= 1));
  const single = floatOutputs(answer).find((name) => answer[name].data.length === probe.count);
  const output = classOutput(model, answer, probe.count) ?? (areBinary ? single : undefined);
  if (output === undefined) return null;
  const classes = Math.max(2, answer[output].data.length / probe.count);
  checkLabels(data, labelsOf, classes);
  // A single score decides between two classes: as a probability if a Sigmoid gives it, and else as a logit.
  const producers = producersOf(graphOf(model.proto));
  const origin = originOf(output, producers, ({ opType }) => /^(Identity|Reshape|Squeeze|Flatten|Cast)$/.test(opType));
  const threshold = producers.get(origin)?.opType === 'Sigmoid' ? 0.5 : 0;
  return {
    output,
    classes,
    ranks(tensor, batch) {
      const labels = labelsOf(batch);
      const rows = valuesByRow(model, output, tensor, batch) as Float32Array[];
      return rows.map((scores, i) => [
        rankOf(scores.length > 1 ? scores : Float32Array.of(threshold, scores[0]), labels[i]),
      ]);
    },
  };
}

function ofTokens({ data, probe, answer }: Survey): Classifier | null {
  const ids = tokenIdsName(probe.inputs);
  const output = ids && logitsOutput(answer, probe.count, probe.inputs[ids].dims[1]);
  const fits = ({ inputs, targets }: Batch): boolean =>
    !!ids && String(targets?.dims) === String(inputs[ids].dims) && !!targets?.data.every(Number.isInteger);
  if (!output || isEmbedding(output) || !data.batches.every(fits)) return null;
  const classes = answer[output].dims[2];
  checkLabels(data, ({ targets }) => targets?.data ?? [], classes);
  return {
    output,
    classes,
    ranks(tensor, batch) {
      const [scores, labels, isReal] = [
        vectorsIn(floatValues(tensor), classes),
        (batch.targets as FloatTensor).data,
        paddingOf(batch)?.isReal,
      ];
      const rows = chunked([...labels.keys()], tensor.dims[1]).map((row) =>
        row.filter((at) => isScored(labels[at]) && isReal?.[at] !== 0),
      );
      return rows.filter(({ length }) => length > 0).map((row) => row.map((at) => rankOf(scores[at], labels[at])));
    },
  };
}

export function topK(first: 'top1' | 'top5'): Prepare {
  return (survey) => {
    const { labels, targets } = survey.probe;
    if (!labels && !targets) return 'the samples have no labels';
    const found = labels ? ofSamples(survey) : ofTokens(survey);
    if (!found) return labels ? 'the model gives no score for each class' : 'the labels are not classes';
    const { output, classes, ranks } = found;
    if (first === 'top5' && classes <= 5) return `the model has only ${classes} classes`;
    const metrics: MetricName[] = first === 'top5' ? ['top5', 'top1'] : classes > 5 ? ['top1', 'top5'] : ['top1'];
    return {
      metrics,
      outputs: [output],
      start: byBatch((outputs: Tensors, batch) => accuracies(ranks(outputs[output], batch))),
    };
  };
}
