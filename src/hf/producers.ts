// Follows values back to the module whose parameters scale their channels. Smoothing can be folded into that one.
import type { Producer } from '../model/types';
import type { GraphProto } from '../onnx/generated/onnx_pb';

export class Producers {
  private readonly byValue = new Map<string, Producer>();

  /** `x` is the output of a linear module or, with `gainOffset`, of a norm. */
  made(x: string, module: string, width: number, gainOffset?: number): string {
    this.byValue.set(x, { module, gainOffset, start: 0, run: width, stride: width });
    return x;
  }

  /** `y` shrinks with each channel of `x` that is divided by a positive number, and nothing else reads those. */
  carried(x: string, y: string, change: (producer: Producer) => Partial<Producer> = () => ({})): string {
    const producer = this.byValue.get(x);
    if (producer) this.byValue.set(y, { ...producer, ...change(producer) });
    return y;
  }

  /** By the name of each MatMul whose input has one. A value that feeds anything else, such as a residual sum, has none. */
  ofLayers({ node: nodes }: GraphProto): Map<string, Producer> {
    const shared = new Set(nodes.flatMap(({ opType, input }) => (opType === 'MatMul' ? input.slice(1) : input)));
    return new Map(
      nodes.flatMap(({ name, input: [x] }) => {
        const producer = this.byValue.get(x);
        return producer && !shared.has(x) ? [[name, producer]] : [];
      }),
    );
  }
}
