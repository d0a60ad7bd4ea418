// transformers.js sizes the empty cache by the names of its axes, and gives a batch axis of another name no rows.
import { clone } from '@bufbuild/protobuf';
import { cacheLinks } from '../../model/cache';
import type { Model } from '../../model/types';
import { graphOf, withFields } from '../../onnx/codec';
import { ValueInfoProtoSchema, type ModelProto, type ValueInfoProto } from '../../onnx/generated/onnx_pb';

const [IMPORTED, EXPECTED] = ['batch', 'batch_size'];

function renamed(value: ValueInfoProto): ValueInfoProto {
  const copy = clone(ValueInfoProtoSchema, value);
  for (const { value: size } of copy.type?.tensorType?.shape?.dim ?? []) {
    if (size.case === 'dimParam' && size.value === IMPORTED) size.value = EXPECTED;
  }
  return copy;
}

/** `file` was written from `model`. */
export function withNamedBatchAxis(model: Model, file: ModelProto): ModelProto {
  if (cacheLinks(model).size === 0) return file;
  const graph = graphOf(file);
  const [input, output, valueInfo] = [graph.input, graph.output, graph.valueInfo].map((values) => values.map(renamed));
  return withFields(file, { graph: withFields(graph, { input, output, valueInfo }) });
}
