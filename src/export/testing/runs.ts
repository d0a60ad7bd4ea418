import type { SourceFile } from '../../base/files';
import type { Tensors } from '../../base/tensor';
import { openBackend } from '../../compute/select';
import { exportAs, type ExportOptions } from '../../engine/export';
import { Project } from '../../engine/project';
import { dataset, filled } from '../../engine/testing/projects';
import { runOnce } from '../../model/testing/graphs';
import type { Model } from '../../model/types';
import { makeValueInfo } from '../../onnx/builder';
import { decodeModel, graphOf } from '../../onnx/codec';
import type { ModelProto } from '../../onnx/generated/onnx_pb';
import { readTensor } from '../../onnx/tensors';
import type { ExportFormat } from '../../recipe/export-formats';
import { parseRecipe } from '../../recipe/parse';
import { runtime } from '../../runtime/testing/runtime';

const backend = await openBackend('cpu', undefined);

/** Measures a model on one batch, by RTN unless `settings` say otherwise. */
export async function measured(model: Model, inputs: Tensors, settings: object, source?: SourceFile[]) {
  const project = new Project({
    model,
    calibration: dataset(filled(model, inputs)),
    evaluation: null,
    backend,
    runtime,
  });
  const measurement = await project.measure(parseRecipe({ method: 'rtn', ...settings }), {}, { keep: true });
  await project.dispose();
  const write = (format: ExportFormat, options: ExportOptions = {}) =>
    exportAs(project, measurement, format, { source, ...options });
  return { ...measurement, project, write, qdq: decodeModel(measurement.file, 'qdq.onnx') };
}

export function initializer(proto: ModelProto, name: string) {
  const found = graphOf(proto).initializer.find((tensor) => tensor.name === name);
  if (!found) throw new Error(`There is no initializer "${name}"`);
  const { dims, data } = readTensor(found);
  return { dims, values: Array.from(data as ArrayLike<number>, Number) };
}

export function nodeNamed(proto: ModelProto, name: string) {
  return graphOf(proto).node.find((node) => node.name === name)!;
}

/** Runs the graph as written. `weights` are those that the named layers' nodes receive, with −0 as 0. */
export async function runWithWeights(proto: ModelProto, inputs: Tensors, layers: string[]) {
  const graph = graphOf(proto);
  const names = layers
    .map((layer) => nodeNamed(proto, layer))
    .map(({ opType, input }) => input[opType === 'Gather' ? 0 : 1]);
  const own = graph.output;
  graph.output = [...own, ...names.map((name) => makeValueInfo(name, 'float32'))];
  const results = await runOnce(proto, inputs, { optimize: false }).finally(() => (graph.output = own));
  return {
    outputs: Object.fromEntries(own.map(({ name }) => [name, results[name]])),
    weights: names.map((name) => Array.from(results[name].data as Float32Array, (value) => value + 0)),
  };
}

/** A row-major matrix of `rows` rows, transposed. */
export function transposed(values: number[], rows: number) {
  const columns = values.length / rows;
  return values.map((_, i) => values[(i % rows) * columns + Math.floor(i / rows)]);
}
