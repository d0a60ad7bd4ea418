import { InputError } from '../../base/errors';
import { subJob, type Job } from '../../base/job';
import type { Report } from '../../engine/results';
import { askedRecipe, type Measurement, type Metric } from '../../engine/results';
import { conflictIn } from '../../recipe/conflicts';
import type { Recipe } from '../../recipe/recipe';
import { Ranking, widestAt, type Runner } from './ranking';
import { isWithin, scoreOf } from './tolerance';

const NARROWEST = 8;
const WIDEST = 32;
/** How many of the previews' favourites are measured before a width is given up, or its best is named. */
const SHORTLIST = 3;

/** The smallest P within `tolerance` percent of float, or the best M and N at the recipe's P. */
export type Goal = { kind: 'narrowest'; tolerance: number } | { kind: 'best' };

/** One measured run of a search. */
export interface SeekStep {
  recipe: Recipe;
  metric: Metric;
  packedBytes: number;
  /** Whether the audit found that no input overflows P. */
  safe: boolean;
  /** Safe, and within the tolerance if there is one. */
  meets: boolean;
}

export interface SeekResult {
  /** Null when no run met the goal. */
  answer: Measurement | null;
  steps: SeekStep[];
  /** What was found, and on what evidence, in sentences. */
  conclusion: string;
}

function isBetter({ report }: Measurement, other: Measurement | null): boolean {
  if (!other) return true;
  const [a, b] = [report, other.report];
  if (a.recipe.accumulator !== b.recipe.accumulator) return Number(a.recipe.accumulator) < Number(b.recipe.accumulator);
  if (scoreOf(a.metric) !== scoreOf(b.metric)) return scoreOf(a.metric) > scoreOf(b.metric);
  return a.size.packedBytes < b.size.packedBytes;
}

/** Measures ranked settings, each at most once, and holds on to the file of the best that meets the goal. */
class Trials {
  readonly steps: SeekStep[] = [];
  answer: Measurement | null = null;
  private readonly verdicts = new Map<string, boolean>();

  constructor(
    private readonly runner: Runner,
    private readonly ranking: Ranking,
    private readonly goal: Goal,
    private readonly job: Job,
    private readonly expectedRuns: number,
    private readonly onStep?: (step: SeekStep, report: Report) => void,
  ) {}

  async meets(P: number, place: number): Promise<boolean> {
    const key = `${P} ${place}`;
    const verdict = this.verdicts.get(key) ?? (await this.run(P, place));
    this.verdicts.set(key, verdict);
    return verdict;
  }

  async anyMeets(P: number): Promise<boolean> {
    for (let place = 0; place < SHORTLIST; place++) if (await this.meets(P, place)) return true;
    return false;
  }

  /** The number of runs is not known beforehand: those beyond the expected ones each take half of what is left. */
  private progressAfter(runs: number): number {
    const planned = Math.min(runs, this.expectedRuns);
    return (planned + 1 - 0.5 ** (runs - planned)) / (this.expectedRuns + 1);
  }

  private async run(P: number, place: number): Promise<boolean> {
    const job = subJob(this.job, this.progressAfter(this.steps.length), this.progressAfter(this.steps.length + 1));
    job.signal?.throwIfAborted();
    const recipe = await this.ranking.at(P, place, subJob(job, 0, 0));
    if (!recipe) return false;
    const measurement = await this.runner.measure(recipe, job);
    const { metric, size, audit } = measurement.report;
    const meets = audit.safe && (this.goal.kind === 'best' || isWithin(metric, this.goal.tolerance));
    if (meets && isBetter(measurement, this.answer)) this.answer = measurement;
    const step = { recipe, metric, packedBytes: size.packedBytes, safe: audit.safe, meets };
    this.steps.push(step);
    this.onStep?.(step, measurement.report);
    return meets;
  }
}

/** Bisects on each width's favourite. The metric is not quite monotonic, so it then walks down on whole shortlists. */
async function narrow(trials: Trials, widest: number): Promise<void> {
  let [failing, P] = [NARROWEST - 1, widest];
  while (P - failing > 1) {
    const middle = Math.ceil((failing + P) / 2);
    if (await trials.meets(middle, 0)) P = middle;
    else failing = middle;
  }
  if (!(await trials.anyMeets(P))) return;
  while (P > NARROWEST && (await trials.anyMeets(P - 1))) P--;
}

function conclude(goal: Goal, { answer, steps }: Trials, widest: number): string {
  if (!answer) {
    return goal.kind === 'best'
      ? `No setting was found that cannot overflow ${widest} bits.`
      : `No setting meets the goal: none that was measured, up to P = ${widest}, is within ${goal.tolerance}% of float. ` +
          'Allow more, or leave sensitive layers in float.';
  }
  const { weights, activations, accumulator, auto } = askedRecipe(answer.report);
  const P = Number(accumulator);
  const formats = auto
    ? `${weights} weights, and activations chosen for each layer`
    : `${weights} weights and ${activations} activations`;
  if (goal.kind === 'best') return `At P = ${P}, the best measured setting has ${formats}.`;
  const found = `The narrowest accumulator found within ${goal.tolerance}% of float has ${P} bits, with ${formats}.`;
  if (P === NARROWEST) return `${found} A recipe allows none narrower.`;
  const below = steps.filter(({ recipe }) => recipe.accumulator === P - 1).length;
  if (below === 0) return `${found} Every previewed setting can overflow ${P - 1} bits.`;
  return `${found} At ${P - 1} bits, every measured setting (${below}) missed the goal.`;
}

/** Searches M, N and perhaps P; the rest of `base` stays. Previews rank the settings, and measured runs decide. */
export async function seek(
  runner: Runner,
  base: Recipe,
  goal: Goal,
  job: Job = {},
  onStep?: (step: SeekStep, report: Report) => void,
): Promise<SeekResult> {
  const limit = goal.kind === 'best' ? base.accumulator : WIDEST;
  if (limit === null) throw new InputError('finding the best M and N needs an accumulator width');
  const conflict = conflictIn(widestAt(base, limit));
  if (conflict)
    throw new InputError(
      `the search tries integer formats on an accumulator, which this recipe rules out: ${conflict}`,
    );
  const [probe] = await runner.preview([widestAt(base, limit)], subJob(job, 0, 0));
  // Beyond the data types' own bound, a wider accumulator changes nothing.
  const bound = Math.max(NARROWEST, Math.min(limit, probe.totals.dataTypeBits ?? limit));
  const widest = goal.kind === 'best' ? limit : bound;
  const bisections = goal.kind === 'best' ? 0 : Math.floor(Math.log2(widest - NARROWEST + 1));
  const trials = new Trials(runner, new Ranking(runner, base, probe), goal, job, bisections + SHORTLIST - 1, onStep);
  if (goal.kind === 'narrowest') await narrow(trials, widest);
  else for (let place = 0; place < SHORTLIST; place++) await trials.meets(widest, place);
  return { answer: trials.answer, steps: trials.steps, conclusion: conclude(goal, trials, widest) };
}
