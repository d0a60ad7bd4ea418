import type { Job } from '../../base/job';
import { floatTensor, type FloatTensor, type Tensor, type Tensors } from '../../base/tensor';
import type { QuantizedLayer } from '../../export/types';
import { cutStages, type Feed, type Stage } from '../../model/stages';
import type { Layer, Model } from '../../model/types';
import { nativeWeights } from '../../model/weights';
import { dequantize } from '../../numerics/dequantize';
import type { Hardware } from '../../numerics/register';
import { TileAdder } from '../../numerics/tiled-sums';
import { unchanged } from '../passes';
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

  constructor(model: Model, layers: QuantizedLayer[], tile: number | null, hardware: Hardware) {
    this.stages = cutStages(model);
    for (const layer of model.layers) {
      const quantized = layers.find((candidate) => candidate.layer.name === layer.name);
      if (quantized && isIntegerLayer(quantized)) {
        const adder = new TileAdder(hardware);
        const run = integerLayer(model, quantized, tile, adder);
        this.adders.set(layer.name, adder);
        this.feeders.set(layer, async (input, job) => ({ output: await run(input as FloatTensor, job) }));
      } else {
        const float = unchanged(model, layer, []);
        const values = quantized && weightValues(quantized);
        const weight = values ? floatTensor(values, layer.weightDims) : float.weight;
        const biasCorrection = quantized?.biasCorrection ?? float.biasCorrection;
        this.feeders.set(layer, (input) => ({ input, weight, biasCorrection }));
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
    for (const stage of this.stages) await stage.release();
  }
}
