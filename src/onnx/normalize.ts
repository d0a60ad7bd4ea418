import { InputError } from '../base/errors';
import { floatTensor } from '../base/tensor';
import { GraphBuilder } from './builder';
import { graphOf, withFields } from './codec';
import { constantResolver } from './constants';
import { refuseNaN } from './finite';
import type { GraphProto, ModelProto } from './generated/onnx_pb';
import { nameSource, pruneGraph, sortGraph, variablesOf } from './graph';
import { floatAttribute, operatorOf } from './nodes';
import { checkReuse } from './reuse';
import { rewriteBatchedMatMul } from './rewrites/batched';
import { flattenBranches, type Branches } from './rewrites/branches';
import { rewriteConvTranspose } from './rewrites/conv-transpose';
import { inlineFunctions } from './rewrites/inline';
import { widenHalves } from './rewrites/widen';
import { raiseOpset } from './upgrade/raise';

/** In all the stacks of a model. Each becomes a layer. */
const MAX_STACKED_MATRICES = 2 ** 14;

const GEMM_FACTORS = [
  { name: 'alpha', input: 1 },
  { name: 'beta', input: 2 },
];

/** Multiplies Gemm's alpha and beta into copies of its weight and bias, where those are constant. */
function absorbGemmFactors(graph: GraphProto): GraphProto {
  const builder = new GraphBuilder(graph);
  const constant = constantResolver(graph);
  for (const node of graph.node.filter((candidate) => operatorOf(candidate) === 'Gemm')) {
    const gemm = withFields(node, { input: [...node.input] });
    for (const { name, input } of GEMM_FACTORS) {
      const factor = floatAttribute(node, name, 1);
      if (factor === 1) continue;
      if (node.input[input]) {
        const tensor = constant(node.input[input]);
        if (tensor?.type !== 'float32') continue;
        const scaled = tensor.data.map((value) => value * factor);
        gemm.input[input] = builder.constant(`${node.input[input]}_scaled`, floatTensor(scaled, tensor.dims));
      }
      gemm.attribute = gemm.attribute.filter((attribute) => attribute.name !== name);
    }
    builder.replace(node, gemm);
  }
  return builder.build();
}

/** Layers are known by their nodes' names. A node that has none is named after its output. */
function nameNodes(graph: GraphProto): GraphProto {
  const uniqueName = nameSource(graph.node.map(({ name }) => name));
  const seen = new Set(['']);
  const nodes = graph.node.map((node) => {
    if (seen.has(node.name)) return withFields(node, { name: uniqueName(node.name || node.output[0] || node.opType) });
    seen.add(node.name);
    return node;
  });
  return withFields(graph, { node: nodes });
}

/** Turns the other products with constant weights into plain Conv and MatMul nodes. */
function rewriteProducts(graph: GraphProto): GraphProto {
  const builder = new GraphBuilder(graph);
  const constant = constantResolver(graph);
  const variables = variablesOf(graph);
  let stacked = 0;
  for (const node of graph.node.filter(({ input }) => variables.has(input[0]))) {
    if (operatorOf(node) === 'ConvTranspose') rewriteConvTranspose(builder, node, constant);
    if (operatorOf(node) === 'MatMul') stacked += rewriteBatchedMatMul(builder, node, constant);
    if (stacked > MAX_STACKED_MATRICES) {
      throw new InputError(`its stacked weights hold more than ${MAX_STACKED_MATRICES.toLocaleString('en')} matrices`);
    }
  }
  return builder.build();
}

/**
 * The same computation in the form that the engine relies on: sorted, pruned, at opset 21, without 16-bit arithmetic,
 * every node named, and the `branches` of a merged decoder laid flat.
 */
export function normalizeModel(proto: ModelProto): { proto: ModelProto; branches?: Branches } {
  const graph = graphOf(proto);
  const initialized = new Set(graph.initializer.map(({ name }) => name));
  const input = graph.input.filter(({ name }) => !initialized.has(name));
  const tidy = withFields(proto, { graph: pruneGraph(sortGraph(withFields(graph, { input }))) });
  refuseNaN(tidy);
  checkReuse(graphOf(tidy));
  const raised = inlineFunctions(raiseOpset(widenHalves(tidy)));
  const flat = flattenBranches(graphOf(raised));
  if (flat) checkReuse(flat.graph);
  const plain = rewriteProducts(nameNodes(absorbGemmFactors(flat?.graph ?? graphOf(raised))));
  return { proto: withFields(raised, { graph: plain }), branches: flat?.branches };
}
