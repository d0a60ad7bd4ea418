import type { z } from 'zod';
import type { Tensor } from '../base/tensor';
import type { Backend } from '../compute/backend';
import type { ChannelAxis } from '../compute/host/scans';
import type { Channels } from '../model/channels';
import type { Layer } from '../model/types';
import type { ActivationFormat, WeightFormat } from '../numerics/formats';
import type { AddNode } from '../onnx/node-adder';
import type { InputOrder } from '../onnx/types';
import type { Site } from './site';

/** What a field of a recipe means, for the command line's help and the page's hints alike. */
export interface FieldInfo {
  /** A word for its value. */
  value: string;
  /** A phrase. */
  meaning: string;
  /** What null stands for. */
  unset?: string;
  /** Sentences that follow the meaning where there is room. */
  detail?: string;
}

/** A field's control on the page. */
export type Control = { label: string } & (
  { kind: 'switch' } | { kind: 'number'; empty?: string } | { kind: 'one'; options: Record<string, string> }
);

/** A layer's weights as [K, C], and what the transforms have moved into its bias. Both may be changed in place. */
export interface Absorbing {
  layer: Layer;
  order: InputOrder;
  weights: Float32Array;
  bias: Float32Array | null;
}

/** Where a transform writes its nodes. */
export interface Writing {
  node: AddNode;
  channels: Channels;
  /** The name of a constant that all layers share. */
  shared(name: string, make: () => Tensor): string;
}

/** Its own fields of the recipe, and the formats. */
export type Settings<Schema extends z.ZodRawShape> = z.output<z.ZodObject<Schema>> & {
  weights: WeightFormat;
  activations: ActivationFormat;
};

/** A change to a layer's input that its weights and bias undo. `Part` is what it fixes for one input. */
export interface Transform<Schema extends z.ZodRawShape, Part> {
  /** What it is called in node names and messages. */
  name: string;
  /** Its fields of the recipe. Their defaults leave it off. */
  schema: Schema;
  fields: Record<keyof Schema, FieldInfo & { control: Control }>;
  /** Its fields where it must not apply. */
  off: Partial<Settings<Schema>>;
  /** Equal for settings that do the same to this layer; null where they do nothing. */
  key(settings: Settings<Schema>, layer: Layer): unknown;
  /** Where the layer cannot have what the settings ask for. */
  note?(settings: Settings<Schema>, layer: Layer): string | false;
  choose(settings: Settings<Schema>, site: Site): Part;
  isIn(part: Partial<Part>): boolean;
  /** A copy of a batch, transformed. */
  apply(part: Part, values: Float32Array, axis: ChannelAxis, backend: Backend): Float32Array | Promise<Float32Array>;
  absorb(part: Part, layer: Absorbing, backend: Backend): void | Promise<void>;
  write(part: Part, x: string, writing: Writing): string;
  /** The numbers that it stores, by their names in an archive of codes. */
  arrays(part: Part): Record<string, Float32Array>;
  /** How many of those it has for each channel. */
  valuesAChannel: number;
}
