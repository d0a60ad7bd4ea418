import { pickColumns, sliceColumns } from '../../base/columns';
import { InputError } from '../../base/errors';
import { yieldOrCancel, type Job } from '../../base/job';
import { discard, disposable } from '../../base/memory';
import { sampleIndices, seededRandom } from '../../base/random';
import type { FloatTensor, Tensor } from '../../base/tensor';
import type { Backend } from '../../compute/backend';
import type { Scope } from '../../compute/scope';
import type { QuantizedLayer } from '../../export/types';
import { METHODS } from '../../methods/catalog';
import { chunkRows } from '../../methods/cost';
import { problemWidth } from '../../methods/solve';
import { StatisticsGatherer } from '../../methods/statistics';
import type { Problem } from '../../methods/types';
import { channelBias } from '../../model/bias';
import { gatherRows } from '../../model/rows';
import type { Layer, Model } from '../../model/types';
import { readWeights } from '../../model/weights';
import type { LayerPlan } from '../../recipe/plan';
import type { InputTransform } from '../../transforms';
import type { CalibratedLayer } from '../solve-layer';
import { inputRoundingErrors } from './input-error';
import { chooseRounding, roundingWith, type InputRounding } from './rounding';
import { chooseRows } from './row-sampling';
import { chooseTransform, transformInputs, transformWeights } from './transform';

export interface CalibrationRequest {
  model: Model;
  /** Layers with the same `calibrationKey`. */
  plans: LayerPlan[];
  /** Their input for each batch: in the float model, and in the model quantized so far. */
  float: Tensor[];
  quantized: Tensor[];
  /** Holds a tensor for as long as the layers are being solved, in memory or on disk. */
  keep: (tensor: FloatTensor) => FloatTensor;
  maxRows: number;
  needShift: boolean;
  /** How many of each layer's channels to take, evenly spread; all of them if left out. */
  channels?: Map<Layer, number>;
}

export interface Calibration extends Pick<InputRounding, 'quantizer' | 'cast'> {
  transform: InputTransform | null;
  layers: CalibratedLayer[];
  /** The input after the transform, before rounding. */
  input: FloatTensor[];
  /** For each layer: the power that rounding its input adds to its output, over that of the output. An estimate. */
  inputErrors: number[];
}

interface Piece {
  channels: Int32Array;
  weights: Float32Array;
}

/** Both sides of the layers' products, after the transform. */
interface Operands {
  transform: InputTransform | null;
  float: FloatTensor[];
  quantized: FloatTensor[];
  /** [K, C] for each layer. */
  weights: Float32Array[];
  /** What the transform adds to each layer's bias. */
  offsets: (Float32Array | null)[];
}

/** `wanted` channels of one convolution group, cut into pieces of at most `most`. */
function piecesOf(layer: Layer, weights: Float32Array, group: number, wanted: number, most: number): Piece[] {
  const width = layer.outputs / layer.groups;
  if (wanted < width) {
    const channels = sampleIndices(width, wanted, seededRandom(0)).map((c) => group * width + c);
    return [{ channels, weights: pickColumns(weights, layer.inputs, channels) }];
  }
  const count = Math.ceil(width / most);
  const edge = (piece: number): number => group * width + Math.floor((piece * width) / count);
  return Array.from({ length: count }, (_, piece) => ({
    channels: new Int32Array(edge(piece + 1) - edge(piece)).map((_, c) => edge(piece) + c),
    weights: sliceColumns(weights, layer.inputs, edge(piece), edge(piece + 1)),
  }));
}

async function operandsOf(backend: Backend, request: CalibrationRequest, job: Job): Promise<Operands> {
  const { model, plans } = request;
  const layers = plans.map(({ layer }) => layer);
  const [{ layer: first, recipe: own }] = plans;
  // Only a Gather reads anything but floats, and its input is neither transformed nor rounded.
  const [float, given] = [request.float, request.quantized] as FloatTensor[][];
  // Where rounding has routed other rows to this layer, as to an expert, the two passes cannot be compared row by row.
  const isAligned = given.every(({ dims }, b) => String(dims) === String(float[b].dims));
  const quantized = isAligned
    ? given
    : given.map((batch, b) => (String(batch.dims) === String(float[b].dims) ? batch : float[b]));
  const weights = layers.map((layer) => readWeights(model, layer, own.tileOrder));
  const transform = chooseTransform(plans, weights, float);
  const offsets: Operands['offsets'] = layers.map(() => null);
  if (!transform) return { transform, float, quantized, weights, offsets };
  for (const [l, layer] of layers.entries()) {
    ({ weights: weights[l], bias: offsets[l] } = await transformWeights(
      backend,
      layer,
      weights[l],
      own.tileOrder,
      transform,
    ));
  }
  const apply = (batches: FloatTensor[]): Promise<FloatTensor[]> =>
    transformInputs(backend, first, batches, transform, request.keep, job);
  const transformed = await apply(float);
  const propagates = quantized.some((batch, b) => batch !== float[b]);
  return {
    transform,
    float: transformed,
    quantized: propagates ? await apply(quantized) : transformed,
    weights,
    offsets,
  };
}

async function addRows(
  gatherers: Map<number, StatisticsGatherer>,
  { plans: [{ layer, recipe }], maxRows }: CalibrationRequest,
  float: FloatTensor[],
  inputs: FloatTensor[],
  round: InputRounding['round'],
  between: () => Promise<void>,
): Promise<void> {
  const shapes = float.map(({ dims }) => dims);
  const chunk = chunkRows(layer.inputs);
  let buffer = new Float32Array();
  const room = (length: number): Float32Array => {
    if (length > buffer.length) buffer = new Float32Array(length);
    return buffer.subarray(0, length);
  };
  for (const [batch, picks] of chooseRows(layer, shapes, recipe, maxRows).entries()) {
    // A spilled tensor is read back here, once.
    const exact = { ...float[batch] };
    const rounded = await round(inputs[batch] === float[batch] ? exact : { ...inputs[batch] }, room);
    for (let from = 0; from < picks.length; from += chunk) {
      for (const [group, gatherer] of gatherers) {
        const options = { group, order: recipe.tileOrder, rows: picks.subarray(from, from + chunk) };
        const x = gatherRows(layer, exact, options);
        gatherer.add(x, rounded === exact ? x : gatherRows(layer, rounded, options));
      }
      await between();
    }
  }
}

/** Sets how some layers' input is transformed and rounded, and gathers their statistics, which live in `scope`. */
export async function calibrate(scope: Scope, request: CalibrationRequest, job: Job): Promise<Calibration> {
  const { plans, needShift } = request;
  const layers = plans.map(({ layer }) => layer);
  const [{ layer: first }] = plans;
  const K = first.inputs;
  const { transform, float, quantized, weights, offsets } = await operandsOf(scope.backend, request, job);
  await yieldOrCancel(job);
  const { quantizer, cast, round } = chooseRounding(scope.backend, plans[0], quantized, weights);
  await yieldOrCancel(job);

  const wanted = (layer: Layer): number => request.channels?.get(layer) ?? layer.outputs;
  const groups = [...sampleIndices(first.groups, Math.max(...layers.map(wanted)), seededRandom(0))];
  // A preview goes on to solve these problems by any method.
  const most = problemWidth(K, request.channels ? METHODS : plans.map(({ setting }) => setting.method));
  const pieces = groups.map((group) =>
    layers.map((layer, l) => piecesOf(layer, weights[l], group, Math.ceil(wanted(layer) / groups.length), most)),
  );
  const inputErrors = request.channels ? [] : await inputRoundingErrors(plans, weights, quantized, round);
  for (const whole of weights) if (!pieces.flat(2).some((piece) => piece.weights === whole)) discard(disposable(whole));
  const gatherers = new Map<number, StatisticsGatherer>();
  try {
    groups.forEach((group, g) =>
      gatherers.set(
        group,
        new StatisticsGatherer(
          scope,
          K,
          pieces[g].flat().map((piece) => piece.weights),
          needShift,
        ),
      ),
    );
    if (first.op === 'Gather') {
      // With X = I the output error is the error of the table itself.
      const identity = new Float32Array(K * K).map((_, at) => Number(at % (K + 1) === 0));
      gatherers.get(0)?.add(identity, identity);
    } else {
      await addRows(gatherers, request, float, quantized, round, () =>
        scope.backend.settle().then(() => yieldOrCancel(job)),
      );
    }
    const gathered = await Promise.all([...gatherers.values()].map((gatherer) => gatherer.finish()));
    if (!gathered.flat().every(({ energy }) => energy.every(Number.isFinite))) {
      throw new InputError('its weights or its input hold NaN, infinity or values too large to square');
    }
    const calibrated = layers.map((layer, l) => ({
      problems: gathered.flatMap((group, g) =>
        pieces[g][l].map(({ channels }) => ({ ...(group.shift() as Problem), channels })),
      ),
      quantizer,
      cast,
      offset: offsets[l],
      bias: () => channelBias(request.model, layer),
    }));
    return { quantizer, cast, transform, layers: calibrated, input: quantized, inputErrors };
  } finally {
    for (const gatherer of gatherers.values()) gatherer.dispose();
  }
}

/** One batch of a layer's input as its product sees it. The result may be `batch` itself. */
export async function preparedInput(
  backend: Backend,
  quantized: QuantizedLayer,
  batch: FloatTensor,
): Promise<FloatTensor> {
  const { layer, transform } = quantized;
  const [transformed] = transform
    ? await transformInputs(backend, layer, [batch], transform, (tensor) => tensor, {})
    : [batch];
  return roundingWith(backend, quantized).round(transformed);
}
