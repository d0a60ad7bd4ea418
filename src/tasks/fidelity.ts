// With no labels, the quantized model is scored against the float one.

import type { Tensors } from '../base/tensor';
import { bySample } from '../data/axes';
import type { Tallies } from './figures';
import type { MetricName } from './metric-table';
import { noisePower, addTallies, argMax, divergence, areProbabilities, type Tally } from './metrics';
import { floatOutputs, classOutput, floatValues, valuesByRow, vectorsIn } from './outputs';
import { unlikeParts, noiseOfPart, worstOf, type Part } from './parts';
import { byBatch, type Survey, type Prepare, type Scorer } from './types';
import { pictureOutput, pixelRange, psnrOf } from './values';

/** The output that holds scores for classes, for each sample or for each token, and how many classes there are. */
function scoresIn({ model, probe, answer, nextTokens }: Survey): { output: string; classes: number } | null {
  const ofTokens =
    nextTokens ?? floatOutputs(answer).find((name) => /logits/.test(name) && answer[name].dims.length === 3);
  if (ofTokens !== undefined) return { output: ofTokens, classes: answer[ofTokens].dims[2] };
  const output = classOutput(model, answer, probe.count);
  return output === undefined || !model.outputs.some(({ name }) => name === output)
    ? null
    : { output, classes: answer[output].data.length / probe.count };
}

/** An output that has changed its shape cannot be compared, and counts as all error. */
function noiseIn(values: Float32Array | undefined, reference: Float32Array): Tally {
  return noisePower(values?.length === reference.length ? values : new Float32Array(reference.length), reference);
}

export function fidelity(first: 'sqnr' | 'agreement' | 'kl' | 'psnr-float'): Prepare {
  return (survey) => {
    const { model, answer } = survey;
    const outputs = floatOutputs(answer).length > 0 ? floatOutputs(answer) : Object.keys(answer);
    const [scores, picture] = [scoresIn(survey), pictureOutput(survey)];
    const metrics: MetricName[] = [
      'sqnr',
      'sqnr-worst',
      ...(scores ? (['agreement', 'kl'] as const) : []),
      ...(picture ? (['psnr-float'] as const) : []),
    ];
    if (!metrics.includes(first))
      return first === 'psnr-float'
        ? 'the model does not make pictures of pictures'
        : 'the model gives no score for each class';
    const range = picture ? pixelRange([floatValues(answer[picture])]) : 1;
    const notes: string[] = [];
    const isClassifier =
      scores &&
      (survey.nextTokens !== null || areProbabilities(floatValues(answer[scores.output]).subarray(0, scores.classes)));

    const references: Map<string, Float32Array[]>[] = [];
    let parts: Part[] | undefined;
    let byPart: Tally[][] = [];
    const startBatches = byBatch((given: Tensors, batch, index): Tallies => {
      const own = new Map(
        outputs.map((name) => [name, valuesByRow(model, name, given[name], batch) ?? [floatValues(given[name])]]),
      );
      const reference = (references[index] ??= own);
      const pairsOf = (name: string): [Float32Array, Float32Array][] =>
        (reference.get(name) ?? []).map((values, row) => [own.get(name)?.[row] as Float32Array, values]);
      const changed = outputs.filter((name) =>
        pairsOf(name).some(([values, wanted]) => values?.length !== wanted.length),
      );
      for (const note of changed.map(
        (name) => `The output "${name}" can change its shape when quantized; there it counts as all error.`,
      )) {
        if (!notes.includes(note)) notes.push(note);
      }
      // Scores for classes are one quantity, however much their sizes differ.
      parts ??= unlikeParts(
        outputs.map((name) => ({
          name,
          dims:
            name === scores?.output && isClassifier
              ? []
              : (bySample(model, name, given[name], batch.count)?.dims.slice(1) ?? given[name].dims),
          rows: reference.get(name) ?? [],
        })),
      );
      parts.forEach((part, p) => {
        if (!changed.includes(part.output))
          (byPart[p] ??= []).push(...pairsOf(part.output).map((pair) => noiseOfPart(part, ...pair)));
      });
      const noise = outputs.map((name) => pairsOf(name).map((pair) => noiseIn(...pair)));
      const bySamples = noise.every(({ length }) => length === noise[0].length);
      const tallies: Tallies = {
        sqnr: bySamples
          ? noise[0].map((_, row) => addTallies(noise.map((each) => each[row])))
          : [addTallies(noise.flat())],
      };
      if (picture && !changed.includes(picture))
        tallies['psnr-float'] = pairsOf(picture).map((pair) => psnrOf(...pair, range));
      if (!scores || changed.includes(scores.output)) return tallies;
      const compared = (measure: (values: Float32Array, wanted: Float32Array) => number): Tally[] =>
        pairsOf(scores.output).map((pair) => {
          const [values, wanted] = pair.map((each) => vectorsIn(each, scores.classes));
          return { sum: wanted.reduce((sum, each, i) => sum + measure(values[i], each), 0), weight: wanted.length };
        });
      return {
        ...tallies,
        agreement: compared((a, b) => Number(argMax(a) === argMax(b))),
        kl: compared(reference === own ? () => 0 : divergence),
      };
    });
    const start = (): Scorer<Tensors> => {
      const { add, finish } = startBatches();
      byPart = [];
      return { add, finish: () => ({ ...finish(), 'sqnr-worst': worstOf(byPart) }) };
    };
    return { metrics: [first, ...metrics.filter((name) => name !== first)], outputs, start, notes };
  };
}
