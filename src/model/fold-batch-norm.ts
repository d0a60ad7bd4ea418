import { floatTensor } from '../base/tensor';
import { mapBias } from './bias';
import { findLayers } from './layers';
import { GraphBuilder } from '../onnx/builder';
import { graphOf, withFields } from '../onnx/codec';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { soleReaders } from '../onnx/graph';
import { floatAttribute, intAttribute, operatorOf } from '../onnx/nodes';
import type { Layer, Model } from './types';
import { constantsOf, nativeWeights, nodeOf, readWeights } from './weights';

/** Rewrites the layer to do the work of `norm` as well. False when the statistics do not allow it. */
function fold(builder: GraphBuilder, model: Model, layer: Layer, norm: NodeProto): boolean {
  const constant = constantsOf(model);
  const C = layer.outputs;
  const statistics = norm.input.slice(1).flatMap((name) => {
    const tensor = constant(name);
    return tensor?.type === 'float32' && tensor.data.length === C ? [tensor.data] : [];
  });
  if (statistics.length !== 4 || intAttribute(norm, 'training_mode', 0) !== 0) return false;
  const [gamma, beta, mean, variance] = statistics;
  const epsilon = floatAttribute(norm, 'epsilon', 1e-5);
  const gain = Array.from(gamma, (value, c) => value / Math.sqrt(variance[c] + epsilon));
  if (!gain.every(Number.isFinite)) return false;

  const node = nodeOf(model, layer);
  const matrix = readWeights(model, layer, 'channels-first').map((value, i) => value * gain[i % C]);
  if (!matrix.every(Number.isFinite)) return false;
  const weight = floatTensor(nativeWeights(layer, matrix, 'channels-first'), layer.weightDims);
  const bias = mapBias(constant(node.input[2]), C, (value, c) => (value - mean[c]) * gain[c] + beta[c]);
  const input = [
    layer.input,
    builder.constant(`${layer.name}_weight`, weight),
    builder.constant(`${layer.name}_bias`, bias),
  ];
  builder.replace(node, withFields(node, { input, output: [norm.output[0]] }));
  builder.replace(norm);
  return true;
}

/** Folds each BatchNormalization into the Conv or Gemm that feeds only it. Layers keep their names. */
export function foldBatchNorm(model: Model): Model {
  const builder = new GraphBuilder(graphOf(model.proto));
  const soleReader = soleReaders(graphOf(model.proto));
  let folded = false;
  for (const layer of model.layers.filter(({ op }) => op === 'Conv' || op === 'Gemm')) {
    const next = soleReader(nodeOf(model, layer).output[0]);
    if (next && operatorOf(next) === 'BatchNormalization' && fold(builder, model, layer, next)) folded = true;
  }
  if (!folded) return model;
  const graph = builder.build();
  return { ...model, proto: withFields(model.proto, { graph }), ...findLayers(graph) };
}
