// Which run stands for a series at one width of the accumulator: the one with the best M and N.
import type { Job } from '../../base/job';
import { integerFormat } from '../../numerics/formats';
import type { Recipe } from '../../recipe/recipe';
import { widestAt } from '../../studies/goals/ranking';
import { workerTasks } from '../engine/bridge';
import type * as frontierTasks from '../engine/tasks/frontier';
import { recipeKey } from './plan';
import { isChosen, isUnconstrained } from './series';

const tasks = workerTasks<typeof frontierTasks>('frontier');

export class Frontier {
  private readonly picks = new Map<string, Recipe>();

  /** Undefined until `pick` has ranked the widths. */
  known(point: Recipe): Recipe | undefined {
    if (isUnconstrained(point) || !integerFormat(point.weights)) return point;
    const widest = widestAt(point, point.accumulator as number);
    // It chooses N itself, and loses nothing by a larger M.
    return isChosen(point) ? widest : this.picks.get(recipeKey(widest));
  }

  async pick(point: Recipe, job: Job): Promise<Recipe> {
    const known = this.known(point);
    if (known) return known;
    const P = point.accumulator as number;
    const widest = widestAt(point, P);
    const best = (await tasks.bestWidths(job, widest, P)) ?? point;
    this.picks.set(recipeKey(widest), best);
    return best;
  }
}
