// Which values of a graph are compared between the float and the quantized model.

import { graphOf } from '../onnx/codec';
import type { GraphProto } from '../onnx/generated/onnx_pb';
import { readsOf, downstreamOf, upstreamOf, producersOf, originOf } from '../onnx/graph';
import { isCacheOutput } from './cache';
import type { Model } from './types';
import { nodeOf } from './weight-store';

const SELECTS = /^(NonMaxSuppression|NonZero|Compress|Unique)$/;
/** These give the shape of their first input again, whatever was selected. */
const RESTORES = /^Scatter(ND|Elements)?$/;
const DECIDES = /^(Greater|Less)(OrEqual)?$|^(Cast|Not|And|Or)$/;

/** The values whose shape depends on what the model computes. */
function selectedValues(graph: GraphProto, computed: Set<string>): Set<string> {
  const selected = new Set<string>();
  for (const node of graph.node) {
    const shaping = RESTORES.test(node.opType) ? node.input.slice(0, 1) : readsOf(node);
    const selects = SELECTS.test(node.opType) && node.input.some((name) => computed.has(name));
    if (selects || shaping.some((name) => selected.has(name))) node.output.forEach((name) => selected.add(name));
  }
  return selected;
}

/**
 * The model's outputs without its cache. An output that holds a selection, such as the boxes that were found, has no
 * fixed shape, and gives way to the values that it is selected from; `replaced` names those outputs.
 */
export function scoredOutputs(model: Model): { names: string[]; replaced: string[] } {
  const graph = graphOf(model.proto);
  const all = graph.output.map(({ name }) => name);
  const outputs = all.every(isCacheOutput) ? all : all.filter((name) => !isCacheOutput(name));
  const results = model.layers.map((layer) => nodeOf(model, layer).output[0]);
  const computed = downstreamOf(graph, results, ({ opType }) => opType !== 'Shape' && opType !== 'Size');
  const selected = selectedValues(graph, computed);
  const replaced = outputs.filter((name) => selected.has(name));
  const [needed, producers] = [upstreamOf(graph, replaced), producersOf(graph)];
  const sources = graph.node
    .filter(({ output }) => output.some((name) => selected.has(name) && needed.has(name)))
    .flatMap(readsOf)
    .filter((name) => computed.has(name) && !selected.has(name))
    .map((name) => originOf(name, producers, ({ opType }) => DECIDES.test(opType)));
  if (sources.length === 0) return { names: outputs, replaced: [] };
  return { names: [...new Set([...outputs.filter((name) => !selected.has(name)), ...sources])], replaced };
}
