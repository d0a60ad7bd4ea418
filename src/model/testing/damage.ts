import type { Random } from '../../base/random';
import { mutateBytes, mutateMessage } from '../../base/testing/mutate';
import type { ModelProto } from '../../onnx/generated/onnx_pb';
import { encodeModel } from '../../onnx/write';

/** A damaged file of a model: mostly a well-formed message with the wrong contents, and sometimes wrong bytes. */
export function damagedModel(proto: ModelProto, random: Random): Uint8Array<ArrayBuffer> {
  if (random() < 0.2) return mutateBytes(encodeModel(proto), random);
  const message = mutateMessage(proto, random);
  try {
    return encodeModel(message);
  } catch {
    // A number that is too wide for its field.
    return damagedModel(proto, random);
  }
}
