/** Proves, from the bytes of a quantized file alone, which accumulators its layers need. */
import { z } from 'zod';
import { InputError, naming } from '../base/errors';
import { checkJsonLimits } from '../base/json';
import { discard } from '../base/memory';
import { decodeModel, graphOf, withFields } from '../onnx/codec';
import type { ModelProto, NodeProto } from '../onnx/generated/onnx_pb';
import { allGraphs, sortGraph, variablesOf } from '../onnx/graph';
import { subgraphsOf } from '../onnx/nodes';
import { quantizationScheme } from '../onnx/quantized';
import { checkReuse } from '../onnx/reuse';
import { flattenBranches } from '../onnx/rewrites/branches';
import { INPUT_ORDERS } from '../onnx/types';
import { AuditGraph } from './graph';
import { isRotation } from './inputs';
import { productOf, readOperands } from './operands';
import { auditSums, NotCovered } from './sums';
import type { Audit, AuditTarget } from './types';

export interface AuditOptions extends Partial<AuditTarget> {
  /** N, assumed for the float activations of MatMulNBits. */
  activationBits?: number | null;
}

/** Operators of any domain that accumulate products. */
const PRODUCTS = /MatMul|Gemm|Conv(?!ert)|Attention|Einsum|LSTM|GRU|RNN|MoE/;

const storedTarget = z.object({
  register: z.enum(['sign-magnitude', 'twos-complement']).catch('sign-magnitude'),
  tileOrder: z.enum(INPUT_ORDERS).catch('channels-first'),
});

function storedRecipe(proto: ModelProto): object {
  try {
    const text = proto.metadataProps.find(({ key }) => key === 'tightbit.recipe')?.value ?? '{}';
    checkJsonLimits(text, 'the recipe');
    return z.looseObject({}).parse(JSON.parse(text));
  } catch {
    // The recipe is only a hint, and the result states the target that was used.
    return {};
  }
}

function auditModel(
  proto: ModelProto,
  target: AuditTarget,
  activationBits: number | null,
): Pick<Audit, 'layers' | 'notCovered'> {
  const graph = sortGraph(flattenBranches(graphOf(proto))?.graph ?? graphOf(proto));
  if (graph.initializer.some(({ externalData }) => externalData.length > 0)) {
    throw new InputError('its tensors are in external files, which were not given');
  }
  checkReuse(graph);
  // Old exporters list their initializers as inputs too.
  const stored = new Set(graph.initializer.map(({ name }) => name));
  const variables = variablesOf(withFields(graph, { input: graph.input.filter(({ name }) => !stored.has(name)) }));
  const functions = new Set(proto.functions.map(({ domain, name }) => `${domain}.${name}`));
  const mayMultiply = (node: NodeProto): boolean =>
    PRODUCTS.test(node.opType) || functions.has(`${node.domain}.${node.opType}`);

  const reader = new AuditGraph(graph);
  const result: Pick<Audit, 'layers' | 'notCovered'> = { layers: [], notCovered: [] };
  for (const node of graph.node) {
    const name = node.name || node.output[0] || node.opType;
    const inner = subgraphsOf(node).flatMap(allGraphs);
    if (!mayMultiply(node) && !inner.some((body) => body.node.some(mayMultiply))) continue;
    if (node.output.length === 0) throw new InputError(`the node "${name}" has no output`);
    try {
      const { weight } = productOf(node);
      if (isRotation(node, reader.constant))
        throw new NotCovered('it is a Hadamard rotation, done in float, and not a layer');
      if (variables.has(node.input[weight])) {
        const both = variables.has(node.input[0]);
        throw new NotCovered(both ? 'it multiplies two activations' : 'its weight is the first operand');
      }
      const { weights, input, ...assumption } = readOperands(reader, node, target.tileOrder, activationBits);
      result.layers.push({ ...auditSums(name, weights, input, target), ...assumption });
      [weights.codes, weights.scales].forEach(discard);
    } catch (error) {
      if (!(error instanceof NotCovered)) throw error;
      result.notCovered.push({ name, reason: error.message });
    }
  }
  return result;
}

/** The register and the tile order default to those of the recipe in the file. Nothing else is taken on trust. */
export function auditProto(proto: ModelProto, fileName: string, given: AuditOptions): Audit {
  const stored = storedTarget.parse(storedRecipe(proto));
  const target: AuditTarget = {
    accumulator: given.accumulator ?? null,
    tile: given.tile ?? null,
    register: given.register ?? stored.register,
    tileOrder: given.tileOrder ?? stored.tileOrder,
  };
  return naming(fileName, () => {
    if ([target.accumulator, target.tile].some((size) => size !== null && !(Number.isInteger(size) && size > 0))) {
      throw new InputError('the accumulator and the tile must be positive whole numbers');
    }
    const bits = given.activationBits ?? null;
    if (bits !== null && !(Number.isInteger(bits) && bits >= 2 && bits <= 32)) {
      throw new InputError('the activation bits must be a whole number from 2 to 32');
    }
    const { layers, notCovered } = auditModel(proto, target, bits);
    const requiredBits =
      layers.length > 0 ? layers.reduce((most, layer) => Math.max(most, layer.accumulatorBits), 0) : null;
    const safe = layers.length > 0 && layers.every((layer) => layer.overflowing === 0);
    return { version: 1, scheme: quantizationScheme(proto), ...target, safe, requiredBits, layers, notCovered };
  });
}

/** For a model in one file. */
export function auditFile(bytes: Uint8Array, fileName: string, given: AuditOptions): Audit {
  return auditProto(decodeModel(bytes, fileName), fileName, given);
}
