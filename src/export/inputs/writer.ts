import { memo } from '../../base/collections';
import { floatTensor } from '../../base/tensor';
import type { GraphBuilder } from '../../onnx/builder';
import type { InputTransform } from '../../numerics/activation';
import { hadamardMatrix } from '../../numerics/hadamard';
import type { QuantizedLayer } from '../types';
import { addCast } from './cast';
import { channelsOf, inBlocks, type Channels } from './channels';
import { nodeAdder } from './nodes';
import { addActivationQuantizer } from './quantizer';

/** Writes what happens to layers' inputs. Layers that transform and quantize one input alike share the nodes. */
export class InputWriter {
  private readonly written = new Map<string, string>();

  constructor(
    private readonly builder: GraphBuilder,
    private readonly addQuantizer = addActivationQuantizer,
  ) {}

  /** The name of the value that the layer multiplies. */
  add({ layer, transform, activation, cast }: QuantizedLayer): string {
    const channels = channelsOf(layer);
    const x = transform ? this.transformed(layer.input, channels, transform) : layer.input;
    if (activation) {
      const { bits, signed, scale, zeroPoint } = activation;
      return this.once(['quantize', x, bits, signed, scale, zeroPoint], () =>
        this.addQuantizer(this.builder, x, activation),
      );
    }
    if (!cast) return x;
    const node = nodeAdder(this.builder, `${layer.input}_cast`);
    return this.once(['cast', x, channels, cast], () => addCast(node, x, channels, cast));
  }

  private once(key: unknown[], write: () => string): string {
    return memo(this.written, JSON.stringify(key), write);
  }

  private transformed(input: string, channels: Channels, { smoothingScales, hadamard }: InputTransform): string {
    let x = input;
    if (smoothingScales) {
      const dims = [channels.count, ...new Array<number>(channels.trailing).fill(1)];
      const node = nodeAdder(this.builder, `${input}_smooth`);
      x = this.once(['smooth', input, dims, [...smoothingScales]], () =>
        node('Div', [input, floatTensor(smoothingScales, dims)]),
      );
    }
    if (hadamard === 1) return x;
    const matrix = this.once(['matrix', hadamard], () =>
      this.builder.constant(`hadamard_${hadamard}`, floatTensor(hadamardMatrix(hadamard), [hadamard, hadamard])),
    );
    const node = nodeAdder(this.builder, `${input}_hadamard`);
    return this.once(['rotate', x, channels, hadamard], () =>
      inBlocks(node, x, channels, hadamard, (blocks, inside) =>
        node('MatMul', inside === -1 ? [blocks, matrix] : [matrix, blocks]),
      ),
    );
  }
}
