// Turns a recipe with `auto` into an ordinary one.
import pLimit from 'p-limit';
import { groupBy, memo } from '../../base/collections';
import { yieldOrCancel, type Job } from '../../base/job';
import type { Backend } from '../../compute/backend';
import { placementFinder } from '../../export/qonnx/placement';
import type { Model } from '../../model/types';
import { bitsOf, type IntegerBits } from '../../numerics/formats';
import { graphOf } from '../../onnx/codec';
import { canChoose, planRecipe } from '../../recipe/plan';
import type { Recipe } from '../../recipe/recipe';
import { offTarget, TARGETS } from '../../recipe/targets';
import { TRANSFORMS, type TransformSettings } from '../../transforms';
import { centring } from '../../transforms/centring';
import { rotation } from '../../transforms/rotation';
import { signs } from '../../transforms/signs';
import { roundings, type Rounding } from './estimate';
import { profileOf, type Profile, type Profiler } from './profile';
import { type Take } from './survey';

const PLAIN: TransformSettings = {
  centring: false,
  smoothing: null,
  smoothingRule: 'rms',
  randomSigns: false,
  hadamard: null,
};
/** The larger the block, the less a token's few large values weigh against a static range. */
const ROTATED = { randomSigns: true, hadamard: 1024 };
/** The transforms that are tried together. */
const CANDIDATES = [
  {},
  { smoothing: 0.5 },
  { centring: true, smoothing: 0.5 },
  ROTATED,
  { centring: true, ...ROTATED },
  { centring: true, smoothing: 0.5, ...ROTATED },
].map((fields): TransformSettings => ({ ...PLAIN, ...fields }));

/** Whatever costs time on the hardware must take this share off the error, and this share of the output's power. */
const [WORTH, NEGLIGIBLE] = [0.03, 1e-5];

type Choice = TransformSettings & Rounding['fields'];

interface Input {
  names: string[];
  candidates: { transforms: TransformSettings; steps: number; profileAt: Profiler }[];
}

function bestFor({ candidates }: Input, limits: Recipe): Choice {
  const power = Math.min(...candidates.map(({ profileAt }) => profileAt(limits.tile).evenVariance));
  const isAllowed = (fields: Partial<Recipe>): boolean => !offTarget({ ...limits, ...fields });
  const { stepCost = NEGLIGIBLE } = limits.target ? TARGETS[limits.target] : {};
  const scored = candidates
    .filter(({ transforms }) => (limits.allowRotation || transforms.hadamard === null) && isAllowed(transforms))
    .flatMap(({ transforms, steps, profileAt }) =>
      roundings(profileAt(limits.tile), limits)
        .filter(({ fields }) => isAllowed(fields))
        .map(({ fields, error }) => {
          const extras = steps + Number(fields.activationScale === 'dynamic') + Number(fields.bound === 'norm');
          return {
            choice: { ...transforms, ...fields },
            score: error * (1 + WORTH * extras) + stepCost * power * extras,
          };
        }),
    );
  return scored.reduce((best, each) => (each.score < best.score ? each : best)).choice;
}

function always(profile: Profile): Profiler {
  return () => profile;
}

/** The commonest value of each field goes into the recipe, and the layers keep what differs. N stays the widest. */
function written(limits: Recipe, choices: [name: string, Choice][]): Recipe {
  const commonest = (field: keyof Choice): unknown =>
    groupBy(choices, ([, choice]) => choice[field]).reduce((a, b) => (b.length > a.length ? b : a))[0][1][field];
  const fields = Object.keys(choices[0][1]).filter((field) => field !== 'activations') as (keyof Choice)[];
  const common = {
    ...limits,
    auto: false,
    ...Object.fromEntries(fields.map((field) => [field, commonest(field)])),
  } as Recipe;
  if (common.activationScale === 'dynamic') common.activations = `int${bitsOf(limits.activations) as IntegerBits}`;
  const own = choices.flatMap(([name, choice]): [string, Recipe['overrides'][string]][] => {
    const differing = Object.entries(choice).filter(([field, value]) => common[field as keyof Choice] !== value);
    const given = Object.hasOwn(limits.overrides, name) ? (limits.overrides[name] as object) : null;
    return differing.length > 0 || given ? [[name, { ...Object.fromEntries(differing), ...given }]] : [];
  });
  return { ...common, overrides: { ...limits.overrides, ...Object.fromEntries(own) } };
}

/** Looks at the calibration samples once for each range rule. After that a choice costs next to nothing. */
export class Chooser {
  private readonly inputs = new Map<string, Input[]>();
  private readonly inTurn = pLimit(1);

  /**
   * A layer that `survey` leaves out gets the commonest choice. Unless the chooser `keepsSamples`, which takes memory,
   * it surveys again for each tile size.
   */
  constructor(
    private readonly model: Model,
    private readonly survey: (take: Take, job: Job) => Promise<void>,
    private readonly keepsSamples = true,
  ) {}

  async choose(limits: Recipe, backend: Backend, job: Job): Promise<Recipe> {
    if (!limits.auto) return limits;
    const plain = { ...limits, auto: false };
    if (!canChoose(limits)) return plain;
    const planned = new Map(
      [...planRecipe(this.model, limits).layers.values()].map((plan) => [plan.layer.name, plan.recipe]),
    );
    const choices = (await this.inTurn(() => this.surveyed(limits, backend, job))).flatMap((input) => {
      const made = new Map<string, Choice>();
      return input.names.flatMap((name): [string, Choice][] => {
        const own = planned.get(name);
        if (!own || !canChoose(own)) return [];
        const given = Object.hasOwn(limits.overrides, name) ? (limits.overrides[name] as Partial<Recipe>) : {};
        // A layer's own activations are kept as they are, so they can have no scale for each token unless they are signed.
        const allowDynamic = own.allowDynamic && !given.activations?.startsWith('uint');
        const key = JSON.stringify([given, own.weights, own.activations, own.accumulator]);
        return [[name, memo(made, key, () => bestFor(input, { ...own, allowDynamic }))]];
      });
    });
    return choices.length > 0 ? written(limits, choices) : plain;
  }

  private async surveyed(limits: Recipe, backend: Backend, job: Job): Promise<Input[]> {
    const { signFollowsRelu = false } = limits.target ? TARGETS[limits.target] : {};
    const key = JSON.stringify([this.keepsSamples || limits.tile, limits.activationRange, signFollowsRelu]);
    const known = this.inputs.get(key);
    if (known) return known;
    const inputs: Input[] = [];
    const place = signFollowsRelu ? placementFinder(graphOf(this.model.proto)) : null;
    await this.survey(async (sample) => {
      const [layer] = sample.layers;
      const keysOf = (transforms: TransformSettings): unknown[] =>
        TRANSFORMS.map((each) => each.key({ ...limits, ...transforms }, layer));
      const candidates: Input['candidates'] = [];
      const signed = place ? !place({ layer, activation: { signed: false }, transform: null }).followsRelu : undefined;
      // A layer may have no use for one of a candidate's transforms, which then equals an earlier one.
      for (const [wanted] of groupBy(CANDIDATES, keysOf)) {
        await yieldOrCancel(job);
        const transforms = {
          ...wanted,
          centring: centring.key({ ...limits, ...wanted }, layer) !== null,
          randomSigns: signs.key({ ...limits, ...wanted }, layer) !== null,
          hadamard: rotation.key({ ...limits, ...wanted }, layer) as number | null,
        };
        const profileAt = await profileOf(backend, sample, { ...limits, ...transforms }, signed);
        // A flip of signs comes free with the rotation.
        const steps = keysOf({ ...transforms, randomSigns: false }).filter(Boolean).length;
        candidates.push({
          transforms,
          steps,
          profileAt: this.keepsSamples ? profileAt : always(profileAt(limits.tile)),
        });
      }
      inputs.push({ names: sample.layers.map(({ name }) => name), candidates });
    }, job);
    this.inputs.set(key, inputs);
    return inputs;
  }
}
