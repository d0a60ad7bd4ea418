import { floatTensor } from '../base/tensor';
import { GraphBuilder } from '../onnx/builder';
import { graphOf, withFields } from '../onnx/codec';
import type { NodeProto } from '../onnx/generated/onnx_pb';
import { soleReaders } from '../onnx/graph';
import { floatAttribute, intAttribute, operatorOf } from '../onnx/nodes';
import { computedTensor, DataType, makeTensor } from '../onnx/tensors';
import { mapBias } from './bias';
import { findLayers } from './layers';
import type { Layer, Model } from './types';
import { constantsOf, nodeOf } from './weight-store';
import { nativeWeights, readWeights } from './weights';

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
  const folded = (): Float32Array => {
    const matrix = readWeights(model, layer, 'channels-first');
    for (let at = 0; at < matrix.length; at += C) for (let c = 0; c < C; c++) matrix[at + c] *= gain[c];
    return nativeWeights(layer, matrix, 'channels-first');
  };
  const now = folded();
  if (!now.every(Number.isFinite)) return false;
  const hint = `${layer.name}_weight`;
  const weight = constant(node.input[1])?.lazy
    ? computedTensor(hint, DataType.FLOAT, layer.weightDims, folded)
    : makeTensor(hint, floatTensor(now, layer.weightDims));
  const bias = mapBias(constant(node.input[2]), C, (value, c) => (value - mean[c]) * gain[c] + beta[c]);
  const input = [layer.input, builder.initializer(weight), builder.constant(`${layer.name}_bias`, bias)];
  builder.replace(node, withFields(node, { input, output: [norm.output[0]] }));
  builder.replace(norm);
  return true;
}

/** Folds each BatchNormalization into the Conv or Gemm that feeds only it. Layers keep their names. */
export function foldBatchNorm(model: Model): Model {
  // The branch with a cache would keep its normalization, and get the folded codes.
  if (model.merged) return model;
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
