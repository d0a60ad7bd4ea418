/** Proves, from the bytes of a QDQ file alone, which accumulators its layers need. */
import { z } from 'zod';
import { InputError } from '../base/errors';
import { decodeModel, graphOf, withFields } from '../model/onnx/codec';
import type { ModelProto, NodeProto } from '../model/onnx/generated/onnx_pb';
import { allGraphs, sortGraph, variablesOf } from '../model/onnx/graph';
import { operatorOf, subgraphsOf } from '../model/onnx/nodes';
import { INPUT_ORDERS } from '../model/types';
import { OperandReader } from './audit/operands';
import { auditSums, NotCovered } from './audit/sums';
import type { Audit, AuditTarget } from './types';

const AUDITED = new Set(['MatMul', 'Gemm', 'Conv']);
/** Operators of any domain that accumulate products. */
const PRODUCTS = /MatMul|Gemm|Conv(?!ert)|Attention|Einsum|LSTM|GRU|RNN|MoE/;

const storedTarget = z.object({
  register: z.enum(['sign-magnitude', 'twos-complement']).catch('sign-magnitude'),
  tileOrder: z.enum(INPUT_ORDERS).catch('channels-first'),
});

function storedRecipe(proto: ModelProto): object {
  try {
    return { ...JSON.parse(proto.metadataProps.find(({ key }) => key === 'tightbit.recipe')?.value ?? '{}') } as object;
  } catch {
    // The recipe is only a hint, and the result states the target that was used.
    return {};
  }
}

function auditModel(proto: ModelProto, target: AuditTarget): Pick<Audit, 'layers' | 'notCovered'> {
  const graph = sortGraph(graphOf(proto));
  if (graph.initializer.some(({ externalData }) => externalData.length > 0)) {
    throw new InputError('its tensors are in external files; the audit reads a model saved as one file');
  }
  // Old exporters list their initializers as inputs too.
  const stored = new Set(graph.initializer.map(({ name }) => name));
  const variables = variablesOf(withFields(graph, { input: graph.input.filter(({ name }) => !stored.has(name)) }));
  const functions = new Set(proto.functions.map(({ domain, name }) => `${domain}.${name}`));
  const mayMultiply = (node: NodeProto): boolean =>
    PRODUCTS.test(node.opType) || functions.has(`${node.domain}.${node.opType}`);

  const reader = new OperandReader(graph);
  const result: Pick<Audit, 'layers' | 'notCovered'> = { layers: [], notCovered: [] };
  for (const node of graph.node) {
    const name = node.name || node.output[0];
    const inner = subgraphsOf(node).flatMap(allGraphs);
    if (!mayMultiply(node) && !inner.some((body) => body.node.some(mayMultiply))) continue;
    try {
      if (!AUDITED.has(operatorOf(node))) throw new NotCovered(`the audit does not look inside ${operatorOf(node)}`);
      if (reader.isRotation(node)) throw new NotCovered('it is a Hadamard rotation, done in float, and not a layer');
      if (variables.has(node.input[1])) {
        const both = variables.has(node.input[0]);
        throw new NotCovered(both ? 'it multiplies two activations' : 'its weight is the first operand');
      }
      const weights = reader.weights(node, target.tileOrder);
      result.layers.push(auditSums(name, weights, reader.inputRange(node, weights.rank), target));
    } catch (error) {
      if (!(error instanceof NotCovered)) throw error;
      result.notCovered.push({ name, reason: error.message });
    }
  }
  return result;
}

/** The register and the tile order default to those of the recipe in the file. Nothing else is taken on trust. */
export function auditFile(bytes: Uint8Array, fileName: string, given: Partial<AuditTarget>): Audit {
  const proto = decodeModel(bytes, fileName);
  const stored = storedTarget.parse(storedRecipe(proto));
  const target: AuditTarget = {
    accumulator: given.accumulator ?? null,
    tile: given.tile ?? null,
    register: given.register ?? stored.register,
    tileOrder: given.tileOrder ?? stored.tileOrder,
  };
  try {
    if ([target.accumulator, target.tile].some((size) => size !== null && !(Number.isInteger(size) && size > 0))) {
      throw new InputError('the accumulator and the tile must be positive whole numbers');
    }
    const { layers, notCovered } = auditModel(proto, target);
    const requiredBits = layers.length > 0 ? Math.max(...layers.map((layer) => layer.accumulatorBits)) : null;
    const safe = layers.length > 0 && layers.every((layer) => layer.overflowing === 0);
    return { version: 1, ...target, safe, requiredBits, layers, notCovered };
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${fileName}: ${error.message}`, { cause: error }) : error;
  }
}
