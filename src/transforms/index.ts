// A new transform is one file, and its place in this list. Recipes, flags, controls, calibration and exports follow.
import type { z } from 'zod';
import { centring } from './centring';
import { rotation } from './rotation';
import { signs } from './signs';
import { smoothing } from './smoothing';
import type { Transform } from './types';

/** In the order in which they act on an input. */
const ALL = [centring, smoothing, signs, rotation] as const;

type Joined<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer Both) => void
  ? Both
  : never;
type Schema = Joined<(typeof ALL)[number]['schema']>;
type Parts = Joined<ReturnType<(typeof ALL)[number]['choose']>>;
type AnyTransform = Transform<Schema, Parts>;

/** What the transforms have fixed for one input. */
export type InputTransform = Partial<Parts>;
export type TransformSettings = z.output<z.ZodObject<Schema>>;

export const TRANSFORMS = ALL as unknown as readonly AnyTransform[];

function joined<Value extends object>(part: (transform: AnyTransform) => Value): Value {
  return Object.assign({}, ...TRANSFORMS.map(part)) as Value;
}

export const TRANSFORM_SCHEMA = joined(({ schema }) => schema);
export const TRANSFORM_FIELDS = joined(({ fields }) => fields);
export const NO_TRANSFORMS = joined(({ off }) => off) as Partial<TransformSettings>;

/** Those that `transform` holds, each with its part. */
export function stepsOf(transform: InputTransform | null): [AnyTransform, Parts][] {
  return transform ? TRANSFORMS.filter(({ isIn }) => isIn(transform)).map((each) => [each, transform as Parts]) : [];
}

export function transformArrays(transform: InputTransform | null): [name: string, values: Float32Array][] {
  return stepsOf(transform).flatMap(([{ arrays }, part]) => Object.entries(arrays(part)));
}
