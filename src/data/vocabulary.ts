import type { Model } from '../model/types';
import { constantsOf } from '../model/weight-store';
import { graphOf } from '../onnx/codec';
import { originOf, producersOf } from '../onnx/graph';
import { intAttribute } from '../onnx/nodes';
import type { ValueSpec } from '../onnx/types';
import { mainInputs } from './fill';
import type { DataOptions } from './options';

const WINDOW_TOKENS = 128;
/** No task on pairs of sentences has this many classes. */
const LEAST_EMBEDDING = 16;

/** Operators that ids pass through on their way to a table. Mul and Where apply masks. */
const CARRIERS = /^(Cast|Reshape|Identity|Squeeze|Unsqueeze|Flatten|Transpose|Slice|Concat|Expand|Mul|Where)$/;

/** The rows of the smallest embedding table that `input` indexes, or null if it indexes none. */
export function vocabularySize(model: Model, input: ValueSpec): number | null {
  const graph = graphOf(model.proto);
  const producers = producersOf(graph);
  const rowsOf = (table: string): number | undefined => {
    const origin = originOf(table, producers, ({ opType }) => /^(Cast|Identity|DequantizeLinear)$/.test(opType));
    const stored = graph.initializer.find(({ name }) => name === origin);
    return stored ? Number(stored.dims[0]) : constantsOf(model)(origin)?.dims[0];
  };
  const ids = new Set([input.name]);
  const sizes: (number | undefined)[] = [];
  for (const node of graph.node) {
    const [first, second] = node.input;
    // The second operand of these is a shape, not values.
    const values = /^(Reshape|Expand|Slice)$/.test(node.opType) ? [first] : node.input;
    if (CARRIERS.test(node.opType) && values.some((name) => ids.has(name))) ids.add(node.output[0]);
    if (node.opType === 'Gather' && ids.has(second) && intAttribute(node, 'axis', 0) === 0) sizes.push(rowsOf(first));
    if (node.opType === 'EmbedLayerNormalization' && ids.has(first)) sizes.push(rowsOf(node.input[2]));
  }
  const known = sizes.filter((size): size is number => size !== undefined && size > 0);
  return known.length > 0 ? known.reduce((a, b) => Math.min(a, b)) : null;
}

/** The input that takes [samples, tokens], if that is all that the model needs. */
export function tokenInput(model: Model): ValueSpec | null {
  const [input, ...others] = mainInputs(model);
  if (others.length > 0 || !input.type.includes('int') || (input.dims?.length ?? 2) !== 2) return null;
  return model.tokenizer || /ids|token/i.test(input.name) || vocabularySize(model, input) !== null ? input : null;
}

/** The length of an open sequence axis. */
export function openLength(model: Model, options: DataOptions): number {
  return options.sequenceLength ?? Math.min(WINDOW_TOKENS, model.contextLength ?? Infinity);
}

/** Whether an output's name says that it holds features, and no scores for classes. */
export function isEmbedding(name: string): boolean {
  return /embed|hidden_state|pooler|feature/i.test(name);
}

/** The output that stands for a whole sentence, or else for its tokens. Undefined for a model that gives scores. */
export function embeddingOutput({ outputs }: Model): string | undefined {
  if (outputs.some(({ name }) => /logits/.test(name))) return undefined;
  const isWide = ({ dims }: ValueSpec): boolean =>
    dims?.length === 2 && typeof dims[1] === 'number' && dims[1] >= LEAST_EMBEDDING;
  const named = outputs.filter(({ name }) => isEmbedding(name));
  // BERT's pooler is trained for another task.
  const whole = named.find(({ name, dims }) => dims?.length === 2 && !/pooler/.test(name));
  return (whole ?? named.at(0) ?? outputs.find(isWide))?.name;
}
