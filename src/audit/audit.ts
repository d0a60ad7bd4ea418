/** Proves, from the bytes of a quantized file alone, which accumulators its layers need. */
import { z } from 'zod';
import { InputError, naming } from '../base/errors';
import { checkJsonLimits } from '../base/json';
import { discard } from '../base/memory';
import { decodeModel, graphOf } from '../onnx/codec';
import type { ModelProto } from '../onnx/generated/onnx_pb';
import { quantizationScheme } from '../onnx/quantized';
import { checkReuse } from '../onnx/reuse';
import { inlineFunctions } from '../onnx/rewrites/inline';
import { INPUT_ORDERS } from '../onnx/types';
import { attentionBound } from './attention';
import { coverageOf, type Products } from './coverage';
import { AuditGraph } from './graph';
import { isRotation } from './inputs';
import { multipliesIntegers, quantizesInFunctions } from './integer-products';
import { isPatchNorm } from './norm-cap';
import { productOf, readOperands } from './operands';
import { flatGraph } from './scopes';
import { auditSums, boundedProduct, NotCovered, overflows } from './sums';
import { ACCUMULATOR_STARTS, ZERO_POINTS, type Audit, type AuditTarget } from './types';
import { verdictOn } from './verdict';

export interface AuditOptions extends Partial<AuditTarget> {
  /** N, assumed for the float activations of MatMulNBits. */
  activationBits?: number | null;
}

/** Operators of any domain that accumulate products. */
const PRODUCTS = /MatMul|Gemm|Conv(?!ert)|Attention|Einsum|LSTM|GRU|RNN|MoE/;

const storedTarget = z.object({
  register: z.enum(['sign-magnitude', 'twos-complement']).catch('sign-magnitude'),
  tileOrder: z.enum(INPUT_ORDERS).catch('channels-first'),
  zeroPoints: z.enum(ZERO_POINTS).catch('weights'),
  accumulatorStart: z.enum(ACCUMULATOR_STARTS).catch('zero'),
});

function storedRecipe(proto: ModelProto): object {
  try {
    // Stryker disable next-line OptionalChaining: the catch gives the same
    const text = proto.metadataProps.find(({ key }) => key === 'tightbit.recipe')?.value ?? '{}';
    // Stryker disable next-line StringLiteral: the catch drops the message
    checkJsonLimits(text, 'the recipe');
    return z.looseObject({}).parse(JSON.parse(text));
  } catch {
    // The recipe is only a hint, and the result states the target that was used.
    return {};
  }
}

type Findings = Pick<Audit, 'layers' | 'notCovered' | 'coverage' | 'witness'>;

function auditModel(given: ModelProto, target: AuditTarget, activationBits: number | null): Findings {
  const proto = inlineFunctions(given);
  const flat = flatGraph(graphOf(proto));
  if (flat.graph.initializer.some(({ externalData }) => externalData.length > 0)) {
    throw new InputError('its tensors are in external files, which were not given');
  }
  checkReuse(flat.graph);
  const functions = new Set(proto.functions.map(({ domain, name }) => `${domain}.${name}`));
  const graph = new AuditGraph(flat.graph, flat.passed);
  const found: Omit<Findings, 'coverage'> = { layers: [], notCovered: [] };
  const products: Products = new Map();
  for (const node of flat.graph.node) {
    // Stryker disable next-line OptionalChaining: every node has its original
    const name = node.name || flat.originals.get(node)?.output[0] || node.opType;
    const isCall = functions.has(`${node.domain}.${node.opType}`);
    if ((!PRODUCTS.test(node.opType) && !isCall) || isPatchNorm(graph, node)) continue;
    if (node.output.length === 0) throw new InputError(`the node "${name}" has no output`);
    const isInteger = isCall ? quantizesInFunctions(proto) : multipliesIntegers(graph, node, activationBits !== null);
    if (!isInteger && isRotation(node, graph.constant)) {
      found.notCovered.push({ name, reason: 'it is a Hadamard rotation, done in float, and not a layer' });
      continue;
    }
    products.set(node, false);
    try {
      if (graph.variables.has(node.input[productOf(node).weight])) {
        if (!graph.variables.has(node.input[0])) throw new NotCovered('its weight is the first operand');
        found.layers.push(boundedProduct(name, attentionBound(graph, node), target));
        products.set(node, true);
        continue;
      }
      const operands = readOperands(graph, node, target.tileOrder, activationBits);
      const [layer, witness] = auditSums(name, operands, target);
      // Stryker disable next-line ArrayDeclaration: only frees memory sooner
      [operands.weights.codes, operands.weights.scales].forEach(discard);
      found.layers.push(layer);
      products.set(node, true);
      if (overflows(witness.sum, target) && Math.abs(witness.sum) > Math.abs(found.witness?.sum ?? 0))
        found.witness = witness;
    } catch (error) {
      if (!(error instanceof NotCovered)) throw error;
      found.notCovered.push({ name, reason: error.message, ...(isInteger && { integer: true }) });
    }
  }
  return { ...found, coverage: coverageOf(graphOf(proto), flat, graph, products) };
}

/** The conventions default to those of the recipe in the file. Nothing else is taken on trust. */
export function auditProto(proto: ModelProto, fileName: string, given: AuditOptions): Audit {
  const stored = storedTarget.parse(storedRecipe(proto));
  const target: AuditTarget = {
    accumulator: given.accumulator ?? null,
    tile: given.tile ?? null,
    register: given.register ?? stored.register,
    tileOrder: given.tileOrder ?? stored.tileOrder,
    zeroPoints: given.zeroPoints ?? stored.zeroPoints,
    accumulatorStart: given.accumulatorStart ?? stored.accumulatorStart,
  };
  return naming(fileName, () => {
    if ([target.accumulator, target.tile].some((size) => size !== null && !(Number.isInteger(size) && size > 0))) {
      throw new InputError('the accumulator and the tile must be positive whole numbers');
    }
    const bits = given.activationBits ?? null;
    if (bits !== null && !(Number.isInteger(bits) && bits >= 2 && bits <= 32)) {
      throw new InputError('the activation bits must be a whole number from 2 to 32');
    }
    for (const [field, value] of Object.entries(storedTarget.parse(target))) {
      if (target[field as keyof AuditTarget] !== value)
        throw new InputError(`${field} cannot be ${JSON.stringify(target[field as keyof AuditTarget])}`);
    }
    const found = auditModel(proto, target, bits);
    const { layers } = found;
    const requiredBits =
      layers.length > 0 ? layers.reduce((most, layer) => Math.max(most, layer.accumulatorBits), 0) : null;
    const verdict = verdictOn(found);
    return {
      version: 1,
      scheme: quantizationScheme(proto),
      ...target,
      verdict,
      safe: verdict === 'safe',
      requiredBits,
      ...found,
    };
  });
}

/** For a model in one file. */
export function auditFile(bytes: Uint8Array, fileName: string, given: AuditOptions): Audit {
  return auditProto(decodeModel(bytes, fileName), fileName, given);
}
