export interface Choice {
  bytes: number;
  error: number;
}

/** The totals of one choice for each group so far. */
interface Plan extends Choice {
  index: number;
  earlier: Plan | null;
}

const MAX_PLANS = 2 ** 15;

/** The plans that no other beats on both counts, by rising size; of those in one span of `grain` bytes, the smallest. */
function frontier(plans: Plan[], grain: number): Plan[] {
  const kept: Plan[] = [];
  for (const plan of plans.sort((a, b) => a.bytes - b.bytes || a.error - b.error)) {
    const last = kept.at(-1);
    if (!last || (plan.error < last.error && plan.bytes - last.bytes >= grain)) kept.push(plan);
  }
  return kept;
}

/**
 * The index of one choice in each group, with the least total error within `budget`; null when nothing fits. It is
 * exact up to `maxPlans` undominated sizes. Beyond that, it may waste budget / maxPlans bytes a group, but never exceeds.
 */
export function cheapestChoices(groups: Choice[][], budget: number, maxPlans = MAX_PLANS): number[] | null {
  let plans: Plan[] = [{ bytes: 0, error: 0, index: -1, earlier: null }];
  for (const group of groups) {
    const grown = group.flatMap(({ bytes, error }, index) =>
      plans
        .filter((plan) => plan.bytes + bytes <= budget)
        .map((earlier) => ({ bytes: earlier.bytes + bytes, error: earlier.error + error, index, earlier })),
    );
    plans = frontier(grown, 0);
    if (plans.length > maxPlans) plans = frontier(plans, plans[plans.length - 1].bytes / maxPlans);
  }
  if (plans.length === 0) return null;
  const chosen: number[] = [];
  for (let plan = plans[plans.length - 1]; plan.earlier; plan = plan.earlier) chosen.push(plan.index);
  return chosen.reverse();
}
