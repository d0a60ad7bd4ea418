// What a model's inputs and outputs are, going by their shapes.
import type { Tensor, Tensors } from '../base/tensor';

export function floatOutputs(outputs: Tensors): string[] {
  return Object.keys(outputs).filter((name) => outputs[name].type.startsWith('float'));
}

export function tokenIdsName(inputs: Tensors): string | undefined {
  return Object.keys(inputs).find(
    (name) =>
      /^int(32|64)$/.test(inputs[name].type) && inputs[name].dims.length === 2 && !/mask|position|type/.test(name),
  );
}

/** The output of shape [B, S, vocabulary]. */
export function logitsOutput(outputs: Tensors, B: number, S: number): string | undefined {
  return floatOutputs(outputs).find((name) => {
    const { dims } = outputs[name];
    return dims.length === 3 && dims[0] === B && dims[1] === S;
  });
}

/** The output of shape [samples, classes], perhaps with axes of size 1 that pooling left behind. */
export function classOutput(outputs: Tensors, samples: number): string | undefined {
  return floatOutputs(outputs).find((name) => {
    const [rows, ...rest] = outputs[name].dims;
    return rows === samples && rest.filter((dim) => dim > 1).length === 1;
  });
}

export function numberList({ data }: Tensor): number[] {
  return Array.from(data as ArrayLike<number | bigint>, Number);
}

export function floatValues({ data }: Tensor): Float32Array {
  return data instanceof Float32Array ? data : Float32Array.from(data as ArrayLike<number | bigint>, Number);
}
