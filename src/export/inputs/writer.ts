import { memo } from '../../base/collections';
import type { Tensor } from '../../base/tensor';
import { channelsOf, type Channels } from '../../model/channels';
import { gridOf } from '../../numerics/grid';
import type { GraphBuilder } from '../../onnx/builder';
import { nodeAdder } from '../../onnx/node-adder';
import { stepsOf, type InputTransform } from '../../transforms';
import type { QuantizedLayer } from '../types';
import { addCast } from './cast';
import { addNormCap, tilesOfLayer } from './norm-cap';
import { addActivationQuantizer } from './quantizer';

/** Writes what happens to layers' inputs. Layers that transform and quantize one input alike share the nodes. */
export class InputWriter {
  private readonly written = new Map<string, string>();

  constructor(
    private readonly builder: GraphBuilder,
    private readonly addQuantizer = addActivationQuantizer,
  ) {}

  /** The name of the value that the layer multiplies. */
  add({ layer, order, transform, activation, cast }: QuantizedLayer): string {
    const channels = channelsOf(layer);
    const x = this.transformed(layer.input, channels, transform);
    if (activation) {
      const { bits, signed, scale, zeroPoint } = activation;
      return this.once(['quantize', x, bits, signed, scale, zeroPoint], () =>
        this.addQuantizer(this.builder, x, activation),
      );
    }
    if (!cast) return x;
    const node = nodeAdder(this.builder, `${layer.input}_cast`);
    if (cast.scale.kind === 'norm') {
      const [cap, { top }] = [cast.scale, gridOf(cast.format)];
      return this.once(['cap', x, channels, cast, layer.conv, layer.groups, order], () =>
        addNormCap(node, x, tilesOfLayer(node, layer, order, cap.tile), cap, top),
      );
    }
    return this.once(['cast', x, channels, cast], () => addCast(node, x, channels, cast));
  }

  private once(key: unknown[], write: () => string): string {
    return memo(this.written, JSON.stringify(key), write);
  }

  private transformed(input: string, channels: Channels, transform: InputTransform | null): string {
    const shared = (name: string, make: () => Tensor): string =>
      this.once([name], () => this.builder.constant(name, make()));
    return stepsOf(transform).reduce((x, [{ name, arrays, write }, part]) => {
      const stored = Object.values(arrays(part));
      const key = [name, x, channels, stored.length > 0 ? stored.map((values) => [...values]) : part];
      return this.once(key, () =>
        write(part, x, { node: nodeAdder(this.builder, `${input}_${name}`), channels, shared }),
      );
    }, input);
  }
}
