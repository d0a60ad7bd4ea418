import type { Job } from '../../base/job';
import { floatTensor, type FloatTensor, type Tensor, type Tensors } from '../../base/tensor';
import { unchanged } from '../../engine/passes';
import { InputWriter } from '../../export/inputs/writer';
import type { QuantizedLayer } from '../../export/types';
import { cutStages, type Feed, type Stage } from '../../model/stages';
import type { Layer, Model } from '../../model/types';
import { nativeWeights } from '../../model/weights';
import { dequantize } from '../../numerics/dequantize';
import type { Hardware } from '../../numerics/register';
import { TileAdder } from '../../numerics/tiled-sums';
import { GraphBuilder } from '../../onnx/builder';
import { encodeModel, makeModel } from '../../onnx/codec';
import type { Runtime, Session } from '../../runtime/runtime';
import { integerLayer, isIntegerLayer } from './integer-layer';

type Feeder = (input: Tensor, job: Job) => Feed | Promise<Feed>;

function weightValues({ layer, weights, order }: QuantizedLayer): Float32Array {
  return nativeWeights(layer, 'values' in weights ? weights.values : dequantize(weights, layer.outputs), order);
}

/** A quantized model whose integer layers run on narrow registers. ONNX Runtime runs everything between them. */
export class IntegerModel {
  /** Each integer layer's counts so far, by its name. */
  readonly adders = new Map<string, TileAdder>();
  private readonly feeders = new Map<Layer, Feeder>();
  private readonly stages: Stage[];
  private readonly sessions: Session[] = [];

  constructor(
    model: Model,
    layers: QuantizedLayer[],
    tile: number | null,
    hardware: Hardware,
    private readonly runtime: Runtime,
  ) {
    this.stages = cutStages(model, runtime);
    for (const layer of model.layers) {
      const quantized = layers.find((candidate) => candidate.layer.name === layer.name);
      if (quantized && isIntegerLayer(quantized)) {
        const adder = new TileAdder(hardware);
        const run = integerLayer(model, quantized, tile, adder);
        const prepare = this.preparer({ ...quantized, activation: null, cast: null });
        this.adders.set(layer.name, adder);
        this.feeders.set(layer, async (input, job) => ({
          output: await run((await prepare(input)) as FloatTensor, job),
        }));
      } else {
        const float = unchanged(model, layer, []);
        const values = quantized && weightValues(quantized);
        const weight = values ? floatTensor(values, layer.weightDims) : float.weight;
        const biasCorrection = quantized?.biasCorrection ?? float.biasCorrection;
        const prepare = this.preparer(quantized);
        this.feeders.set(layer, async (input) => ({ input: await prepare(input), weight, biasCorrection }));
      }
    }
  }

  /** The model's outputs for one batch. `onLayer` sees each layer's input just before the layer runs. */
  async run(inputs: Tensors, job: Job, onLayer?: (layer: Layer, input: Tensor) => void): Promise<Tensors> {
    let live = inputs;
    let feeds: Feed[] = [];
    for (const stage of this.stages) {
      live = await stage.advance(live, feeds);
      feeds = [];
      for (const layer of stage.layers) {
        onLayer?.(layer, live[layer.input]);
        feeds.push(await (this.feeders.get(layer) as Feeder)(live[layer.input], job));
      }
    }
    return live;
  }

  async release(): Promise<void> {
    for (const part of [...this.stages, ...this.sessions]) await part.release();
  }

  /** Runs the nodes that a file puts before the layer, so that values near a tie get the same codes in both. */
  private preparer(quantized: QuantizedLayer | undefined): (input: Tensor) => Promise<Tensor> {
    const unprepared = (input: Tensor): Promise<Tensor> => Promise.resolve(input);
    if (!quantized || quantized.layer.op === 'Gather') return unprepared;
    const builder = new GraphBuilder();
    const name = builder.input(quantized.layer.input, 'float32', null);
    const output = new InputWriter(builder).add(quantized);
    if (output === name) return unprepared;
    builder.output(output);
    let session: Session | undefined;
    return async (input) => {
      if (!session) {
        session = await this.runtime.open(encodeModel(makeModel(builder.build())));
        this.sessions.push(session);
      }
      return (await session.run({ [name]: input }))[output];
    };
  }
}
