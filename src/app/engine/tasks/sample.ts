import type { Tensor, Tensors } from '../../../base/tensor';
import { hasFixedBatch, pickBatch } from '../../../data/first-samples';
import { imageInput } from '../../../data/images';
import { thumbnailOf, type Thumbnail } from '../../../data/images/thumbnail';
import type { DataOptions } from '../../../data/options';
import { tokenIdsName } from '../../../data/padding';
import { loadTokenizer } from '../../../data/text/tokenizer';
import type { Batch } from '../../../data/types';
import { isEmbedding } from '../../../data/vocabulary';
import { outputsOf } from '../../../engine/executor/execute';
import { outputGraph, withGraph } from '../../../engine/executor/graph';
import type { ProjectParts } from '../../../engine/project';
import { sampleOf } from '../../../studies/inference/changes';
import { likeliest, numbersOf } from '../../../studies/inference/sessions';
import type { TaskContext } from '../engine';

const VALUES_SHOWN = 24;
const CHOICES_SHOWN = 3;

export interface Values {
  name: string;
  dims: readonly number[];
  first: number[];
  range: [number, number];
}

/** One of the samples that the metric comes from, with what the float model makes of it. */
export interface Sample {
  index: number;
  count: number;
  source: string;
  picture: Thumbnail | null;
  text: string | null;
  inputs: Values[];
  label: number | null;
  /** The likeliest classes or next tokens, for a model that has such. */
  choices: { index: number; token: string | null; probability: number }[];
  output: Values;
}

function valuesOf(name: string, tensor: Tensor): Values {
  const values = numbersOf(tensor);
  const range: Values['range'] = [
    values.reduce((a, b) => Math.min(a, b), Infinity),
    values.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
  return { name, dims: tensor.dims, first: [...values.subarray(0, VALUES_SHOWN)], range };
}

async function runFloat(parts: ProjectParts, batch: Batch, row: number): Promise<Tensors> {
  const { model } = parts;
  const run = hasFixedBatch(model) ? batch : pickBatch(batch, [row], model);
  const [outputs] = await withGraph(outputGraph(model, parts), (graph) => outputsOf(graph, [run.inputs]));
  return sampleOf(model, outputs, run === batch ? row : 0, run.count);
}

/** `wanted` wraps round, so that a place outlives a change in the number of samples. */
export async function sampleAt({ project }: TaskContext, wanted: number, options: DataOptions): Promise<Sample> {
  const { model, calibration, evaluation } = project.parts;
  const { batches, name: source } = evaluation ?? calibration;
  const count = batches.reduce((sum, batch) => sum + batch.count, 0);
  const index = ((wanted % count) + count) % count;
  let [at, row] = [0, index];
  while (row >= batches[at].count) row -= batches[at++].count;
  const batch = batches[at];
  const inputs = sampleOf(model, batch.inputs, row, batch.count);
  const outputs = Object.entries(await runFloat(project.parts, batch, row));
  const [name, output] = outputs.find(([, { type }]) => type.startsWith('float')) ?? outputs[0];

  const idsName = tokenIdsName(inputs);
  const ids = idsName === undefined ? null : inputs[idsName];
  const tokens = ids ? [...numbersOf(ids)].filter((_, i) => Number(inputs.attention_mask?.data[i] ?? 1) !== 0) : [];
  const decode = tokens.length > 0 && model.tokenizer ? (await loadTokenizer(model, source)).decode : null;
  const scores = numbersOf(output);
  const predictsTokens = ids && output.dims.length === 3 && /logits/.test(name) && output.dims[1] === ids.dims[1];
  const classifies = !isEmbedding(name) && output.dims.filter((dim) => dim > 1).length === 1;
  const width = output.dims[2];
  const last = predictsTokens ? scores.subarray((tokens.length - 1) * width, tokens.length * width) : null;
  const image = imageInput(model);
  return {
    index,
    count,
    source,
    picture: image && thumbnailOf(inputs[image.name], model, options),
    text: decode?.(tokens) ?? null,
    inputs: Object.entries(inputs)
      .filter(([, { data }]) => data.length > 0)
      .map(([key, tensor]) => valuesOf(key, tensor)),
    label: batch.labels?.[row] ?? null,
    choices: (last || classifies ? likeliest(last ?? scores, CHOICES_SHOWN) : []).map((choice) => ({
      ...choice,
      token: last ? (decode?.([choice.index]) ?? String(choice.index)) : null,
    })),
    output: valuesOf(name, output),
  };
}
