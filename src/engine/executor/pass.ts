import { yieldOrCancel, type Job } from '../../base/job';
import type { Tensor, Tensors } from '../../base/tensor';
import type { Feed, Stage } from '../../model/stages';
import type { Layer } from '../../model/types';
import { isOnDevice, type Value, type Values } from '../../runtime/runtime';
import { activationCache, bytesOf, freeValue, type ActivationCache } from './activation-cache';
import { openFeeder, type Feeder, type Substitute } from './feeders';
import type { StagedGraph } from './graph';

/** The intermediates after each of the first stages of a float pass, kept for later runs on the same batches. */
export class PassMemory {
  readonly after: Values[][] = [];
  bytes = 0;

  constructor(readonly limit: number) {}

  async release(): Promise<void> {
    const cache = await activationCache();
    for (const values of this.after.splice(0).flat()) Object.values(values).forEach((value) => cache.release(value));
    this.bytes = 0;
  }
}

/** One way through the stages: the intermediates of each batch, which it owns. */
export class Pass {
  private live: Values[] = [];

  constructor(
    private readonly graph: StagedGraph,
    private readonly cache: ActivationCache,
    start: Values[],
  ) {
    this.take(start);
  }

  fork(): Pass {
    return new Pass(this.graph, this.cache, this.live);
  }

  valuesOf(name: string): Value[] {
    return this.live.map((values) => values[name]);
  }

  /** The most bytes that one batch has alive. */
  get batchBytes(): number {
    return this.live.reduce(
      (most, values) =>
        Math.max(
          most,
          Object.values(values).reduce((sum, value) => sum + bytesOf(value), 0),
        ),
      0,
    );
  }

  /** Goes through the stage `index` by what `memory` holds. False if it does not reach that far. */
  recall(index: number, memory: PassMemory): boolean {
    if (index < memory.after.length) this.take(memory.after[index]);
    return index < memory.after.length;
  }

  remember(index: number, memory: PassMemory): void {
    const known = new Set(memory.after.at(-1)?.flatMap((values) => Object.values(values)));
    const all = this.live.flatMap((values) => Object.values(values));
    const bytes = all.reduce((sum, value) => sum + (known.has(value) ? 0 : bytesOf(value)), memory.bytes);
    if (index !== memory.after.length || bytes > memory.limit) return;
    all.forEach((value) => this.cache.retain(value));
    memory.after.push([...this.live]);
    memory.bytes = bytes;
  }

  /**
   * Carries each batch through the stage `index`, in which `substitutes` stand for the layers of the stage before. With
   * `consume`, each batch's results go to it and are not kept.
   */
  async advance(
    index: number,
    substitutes: Substitute[],
    job: Job,
    consume?: (values: Tensors, batch: number) => void | Promise<void>,
  ): Promise<void> {
    const { graph, cache, live } = this;
    const layers = graph.stages[index - 1]?.layers ?? [];
    const feeders: Feeder[] = [];
    try {
      for (const [l, layer] of layers.entries())
        feeders.push(await openFeeder(layer, substitutes[l], this.valuesOf(layer.input), graph));
      for (const [batch, before] of live.entries()) {
        await yieldOrCancel(job);
        const results = Object.entries(await runBatch(graph.stages[index], before, layers, feeders, batch));
        const after: Values = {};
        live[batch] = after;
        try {
          for (const [name, value] of results) {
            if (consume) after[name] = value === before[name] ? await copyOf(value) : await offDevice(value);
            else if (value === before[name]) cache.retain((after[name] = value));
            else after[name] = cache.keep(cache.fits(value) ? value : await offDevice(value));
          }
        } finally {
          Object.values(before).forEach((value) => cache.release(value));
        }
        if (!consume) continue;
        live[batch] = {};
        await consume(after as Tensors, batch);
      }
    } finally {
      for (const feeder of feeders) feeder.release();
    }
  }

  release(): void {
    this.take([]);
  }

  private take(next: Values[]): void {
    for (const value of next.flatMap((values) => Object.values(values))) this.cache.retain(value);
    for (const value of this.live.flatMap((values) => Object.values(values))) this.cache.release(value);
    this.live = [...next];
  }
}

async function runBatch(stage: Stage, live: Values, layers: Layer[], feeders: Feeder[], seed: number): Promise<Values> {
  const temporaries: Value[] = [];
  const temporary = <Made extends Value>(value: Made): Made => (temporaries.push(value), value);
  try {
    const feeds: Feed[] = [];
    for (const [l, layer] of layers.entries()) feeds.push(await feeders[l].feed(live[layer.input], temporary));
    return await stage.advance(live, feeds, seed);
  } finally {
    temporaries.forEach(freeValue);
  }
}

/** The value on the host. A device lets go of it. */
async function offDevice(value: Value): Promise<Tensor> {
  if (!isOnDevice(value)) return value;
  return value.download().finally(() => value.free());
}

async function copyOf(value: Value): Promise<Tensor> {
  return isOnDevice(value)
    ? value.download()
    : ({ type: value.type, dims: value.dims, data: value.data.slice() } as Tensor);
}
