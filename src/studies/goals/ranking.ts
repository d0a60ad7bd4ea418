import type { Job } from '../../base/job';
import type { Project } from '../../engine/project';
import type { Preview } from '../../engine/results';
import { INTEGER_BITS, integerFormat, type IntegerBits } from '../../numerics/formats';
import { conflictIn } from '../../recipe/conflicts';
import type { Recipe } from '../../recipe/recipe';
import { formatsOf } from './overrides';

export type Runner = Pick<Project, 'preview' | 'measure'>;

/** Previewed errors this close count as equally good, and the smaller M wins. */
const TIE = 1.02;
const WIDEST = INTEGER_BITS[INTEGER_BITS.length - 1];

/** The recipe at other widths. Its activations stay signed or unsigned; scales for each token need signed ones. */
export function atWidths(base: Recipe, M: IntegerBits, N: IntegerBits, P: number): Recipe {
  const kind = integerFormat(base.activations)?.signed || base.activationScale === 'dynamic' ? 'int' : 'uint';
  return { ...base, weights: `int${M}`, activations: `${kind}${N}`, accumulator: P };
}

export function widestAt(base: Recipe, P: number): Recipe {
  return atWidths(base, WIDEST, WIDEST, P);
}

function errorOf({ totals }: Preview): number {
  return Number.isNaN(totals.relativeError) ? Infinity : totals.relativeError;
}

function fits({ recipe, totals }: Preview): boolean {
  return (totals.accumulatorBits ?? 0) <= (recipe.accumulator ?? Infinity);
}

/** The widths to try. When every layer has a format of its own, the recipe's changes nothing and stays as it is. */
function widthsFor(base: Recipe, { layers }: Preview, field: 'weights' | 'activations'): readonly IntegerBits[] {
  if (base.auto) return [(integerFormat(base[field])?.bits ?? WIDEST) as IntegerBits];
  const matters = layers.some(
    (layer) =>
      layer.status === 'quantized' && layer[field] !== 'float' && !formatsOf(base.overrides, layer.name)[field],
  );
  return matters ? INTEGER_BITS : [(integerFormat(base[field])?.bits ?? WIDEST) as IntegerBits];
}

/** Orders the settings at each P by previewed error: one for each N, with its best M. No preview is made twice. */
export class Ranking {
  private readonly previews = new Map<string, Preview>();
  private readonly Ms: readonly IntegerBits[];
  private readonly Ns: readonly IntegerBits[];

  /** `probe` is any preview of `base`; it tells which layers are quantized. */
  constructor(
    private readonly runner: Runner,
    private readonly base: Recipe,
    probe: Preview,
  ) {
    this.Ms = widthsFor(base, probe, 'weights');
    this.Ns = widthsFor(base, probe, 'activations');
  }

  /** The setting in this place (0 is the best), or null when fewer settings fit P. */
  async at(P: number, place: number, job: Job): Promise<Recipe | null> {
    // Budget fit loses nothing by a larger M, so the largest stands for them all while N is chosen.
    const scouts = this.base.method === 'fit' && this.base.constraint !== 'naive' ? this.Ms.slice(-1) : this.Ms;
    const scouted = await this.fitting(scouts, this.Ns, P, job);
    const best = scouted.sort((a, b) => errorOf(a) - errorOf(b)).map(({ recipe }) => recipe.activations);
    const activations = [...new Set(best)].at(place);
    if (!activations) return null;
    const row = await this.fitting(this.Ms, [integerFormat(activations)?.bits as IntegerBits], P, job);
    const least = Math.min(...row.map(errorOf));
    return row.find((preview) => errorOf(preview) <= least * TIE)?.recipe ?? null;
  }

  private async fitting(
    Ms: readonly IntegerBits[],
    Ns: readonly IntegerBits[],
    P: number,
    job: Job,
  ): Promise<Preview[]> {
    const keyOf = ({ weights, activations }: Recipe): string => `${weights} ${activations} ${P}`;
    const recipes = Ns.flatMap((N) => Ms.map((M) => atWidths(this.base, M, N, P))).filter((each) => !conflictIn(each));
    const missing = recipes.filter((recipe) => !this.previews.has(keyOf(recipe)));
    const fresh = missing.length > 0 ? await this.runner.preview(missing, job) : [];
    for (const preview of fresh) this.previews.set(keyOf(preview.recipe), preview);
    return recipes.map((recipe) => this.previews.get(keyOf(recipe)) as Preview).filter(fits);
  }
}
