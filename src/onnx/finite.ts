import { InputError } from '../base/errors';
import { graphOf } from './codec';
import type { ModelProto } from './generated/onnx_pb';
import { storedTensors } from './graph';
import { deferredData, isFloatType, readTensor } from './tensors';

/** Refuses a model with NaN among its weights. A lone NaN is a fill value, and masks hold infinities: both pass. */
export function refuseNaN(proto: ModelProto): void {
  const constants = new Map(graphOf(proto).node.map((node) => [node.attribute.at(0)?.t, node.output[0]]));
  for (const tensor of storedTensors(proto)) {
    if (!isFloatType(tensor.dataType) || deferredData(tensor)) continue;
    const { data } = readTensor(tensor);
    if (data.length > 1 && (data as Float32Array).includes(NaN)) {
      throw new InputError(`tensor "${constants.get(tensor) ?? tensor.name}" holds NaN`);
    }
  }
}
