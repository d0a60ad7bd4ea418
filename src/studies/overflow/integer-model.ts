import type { Job } from '../../base/job';
import type { FloatTensor, Tensor } from '../../base/tensor';
import type { Stop } from '../../engine/executor/execute';
import type { Substitute } from '../../engine/executor/feeders';
import type { StagedGraph } from '../../engine/executor/graph';
import { quantizedWeight } from '../../engine/quantize';
import { InputWriter } from '../../export/inputs/writer';
import type { QuantizedLayer } from '../../export/types';
import { TileAdder } from '../../numerics/tiled-sums';
import { GraphBuilder } from '../../onnx/builder';
import { makeModel } from '../../onnx/codec';
import { encodeModel } from '../../onnx/write';
import type { Session } from '../../runtime/runtime';
import type { Hardware } from '../../numerics/register';
import { integerLayer, isIntegerLayer } from './integer-layer';

/** A quantized model whose integer layers run on narrow registers. ONNX Runtime runs everything between them. */
export class IntegerModel {
  /** Each integer layer's counts so far, by its name. */
  readonly adders = new Map<string, TileAdder>();
  private readonly layers: Map<string, QuantizedLayer>;
  private readonly sessions: Promise<Session>[] = [];

  constructor(
    private readonly graph: StagedGraph,
    layers: QuantizedLayer[],
    private readonly tile: number | null,
    hardware: Hardware,
  ) {
    this.layers = new Map(layers.map((quantized) => [quantized.layer.name, quantized]));
    for (const { layer } of layers.filter(isIntegerLayer)) this.adders.set(layer.name, new TileAdder(hardware));
  }

  /** What to do at each stop of an execution of the graph. */
  async visit(stop: Stop, job: Job): Promise<void> {
    await this.release();
    for (const layer of stop.layers) {
      const quantized = this.layers.get(layer.name);
      if (quantized) stop.substitute(layer, this.substituteFor(quantized, job));
    }
  }

  async release(): Promise<void> {
    for (const opened of await Promise.allSettled(this.sessions.splice(0))) {
      if (opened.status === 'fulfilled') await opened.value.release();
    }
  }

  private substituteFor(quantized: QuantizedLayer, job: Job): Substitute {
    if (!isIntegerLayer(quantized)) {
      return {
        weight: quantizedWeight(quantized),
        prepare: this.preparer(quantized),
        correction: quantized.biasCorrection,
      };
    }
    const run = integerLayer(
      this.graph.model,
      quantized,
      this.tile,
      this.adders.get(quantized.layer.name) as TileAdder,
    );
    const prepare = this.preparer({ ...quantized, activation: null, cast: null });
    return { output: async (input) => run(((await prepare?.(input)) ?? input) as FloatTensor, job) };
  }

  /** Runs the nodes that a file puts before the layer, so that values near a tie get the same codes in both. */
  private preparer(quantized: QuantizedLayer): ((input: Tensor) => Promise<Tensor>) | undefined {
    if (quantized.layer.op === 'Gather') return undefined;
    const builder = new GraphBuilder();
    const name = builder.input(quantized.layer.input, 'float32', null);
    const output = new InputWriter(builder).add(quantized);
    if (output === name) return undefined;
    builder.output(output);
    let session: Promise<Session> | undefined;
    return async (input) => {
      if (!session) this.sessions.push((session = this.graph.runtime.open(encodeModel(makeModel(builder.build())))));
      return (await (await session).run({ [name]: input }))[output];
    };
  }
}
