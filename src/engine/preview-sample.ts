// What the preview reads, so that it stays quick however big the model is.
import { sampleIndices, seededRandom } from '../base/random';
import type { Batch } from '../data/types';
import type { Stage } from '../model/stages';
import type { Layer } from '../model/types';

/** The first batches, up to this many samples, tokens or float inputs; a smaller share for a big model. */
const SAMPLES = 64;
const TOKENS = 2048;
const FLOAT_INPUTS = 2 ** 19;
const BIG_MODEL_SHARE = 0.25;
const BIG_MODEL_WEIGHTS = 2 ** 23;
export const PREVIEW_ROWS = 2048;
/** Stages, up to this sum of K², which the statistics cost. */
const STATISTICS_WORK = 2 ** 22;
/** Channels, up to this sum of K·(K + 256)·C, which a solve costs. */
const SOLVER_WORK = 2 ** 25;
const MIN_CHANNELS = 16;

export interface PreviewSample {
  batches: Batch[];
  isBig: boolean;
  /** The layers that are solved, and how many channels of each. */
  channels: Map<Layer, number>;
  /** All that, as a sentence. */
  description: string;
}

function sum<Item>(items: Item[], value: (item: Item) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}

function firstBatches(batches: Batch[], limit: number): Batch[] {
  let share = 0;
  return batches.filter(({ inputs, count }) => {
    const [{ type, data }] = Object.values(inputs);
    const wanted = share < limit;
    share += Math.max(count / SAMPLES, data.length / (type === 'float32' ? FLOAT_INPUTS : TOKENS));
    return wanted;
  });
}

/** Spread over the depth. The few layers outside the body are kept, for recipes that include them. */
function sampleLayers(stages: Stage[]): Layer[] {
  const cost = ({ layers: [{ inputs }] }: Stage): number => inputs ** 2;
  const isBody = ({ layers }: Stage): boolean => layers.some(({ role }) => role === 'body');
  const body = stages.filter(isBody);
  const cheapest = Math.min(...body.map(cost));
  const affordable = (stage: Stage): boolean => cost(stage) <= Math.max(STATISTICS_WORK, cheapest);
  const candidates = body.filter(affordable);
  const count = Math.ceil(candidates.length * Math.min(1, STATISTICS_WORK / sum(candidates, cost)));
  const picked = Array.from(sampleIndices(candidates.length, count, seededRandom(0)), (index) => candidates[index]);
  const others = stages.filter((stage) => stage.layers.length > 0 && !isBody(stage) && affordable(stage));
  return [...picked, ...others].flatMap(({ layers }) => layers);
}

export function previewSample(stages: Stage[], all: Batch[]): PreviewSample {
  const every = stages.flatMap(({ layers }) => layers);
  const big = sum(every, ({ inputs, outputs }) => inputs * outputs) > BIG_MODEL_WEIGHTS;
  const batches = firstBatches(all, big ? BIG_MODEL_SHARE : 1);
  const layers = sampleLayers(stages);
  const body = layers.filter(({ role }) => role === 'body');
  const perChannel = ({ inputs }: Layer): number => inputs * (inputs + 256);
  const share = SOLVER_WORK / sum(body, (layer) => perChannel(layer) * layer.outputs);
  const channelsOf = (layer: Layer): number => {
    const wanted = Math.min(share * layer.outputs, SOLVER_WORK / perChannel(layer) / (layer.role === 'body' ? 1 : 4));
    return Math.min(layer.outputs, Math.max(MIN_CHANNELS, 4 * Math.ceil(wanted / 4)));
  };
  const channels = new Map(layers.map((layer) => [layer, channelsOf(layer)]));

  const used = sum(body, channelsOf) / sum(body, ({ outputs }) => outputs);
  const description = [
    `Each layer is solved on its own, from ${sum(batches, ({ count }) => count)} calibration samples (${PREVIEW_ROWS} rows at most).`,
    layers.length < every.length && `It takes ${layers.length} of the ${every.length} layers.`,
    used < 1 && `It takes ${Math.ceil(100 * used)}% of their channels.`,
  ];
  return { batches, isBig: big, channels, description: description.filter(Boolean).join(' ') };
}
