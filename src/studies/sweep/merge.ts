import { InputError } from '../../base/errors';
import { backendsOf, hasChangedBackend } from './backends';
import { differenceBetween, inGridOrder, isFinished, runtimesOf, WHOLE, type Sweep } from './file';

const MOST_NAMED = 20;

/** Joins every shard of one sweep, given in any order, into what an unsharded run would have written. */
export function mergeShards(files: { name: string; sweep: Sweep }[]): Sweep {
  // A shard that changed its backend matches any other, so it cannot be the one that all are compared with.
  const first = files.find(({ sweep }) => !hasChangedBackend(sweep)) ?? files[0];
  const { count } = first.sweep.shard;
  const names = new Map<number, string>();
  for (const { name, sweep } of files) {
    const { shard, effort } = sweep;
    const difference =
      differenceBetween(first.sweep, sweep) ??
      (shard.count === count ? null : 'number of shards') ??
      (JSON.stringify(effort) === JSON.stringify(first.sweep.effort) ? null : 'choice of what to measure');
    if (difference) throw new InputError(`${name}: not the same sweep as ${first.name}; the ${difference} differs`);
    const twin = names.get(shard.index);
    if (twin !== undefined) throw new InputError(`${name}: shard ${shard.index}/${count} is also in ${twin}`);
    if (!isFinished(sweep)) {
      throw new InputError(`${name}: shard ${shard.index}/${count} is unfinished; run its command again to resume it`);
    }
    names.set(shard.index, name);
  }
  const missing: string[] = [];
  for (let index = 1; index <= count && missing.length < MOST_NAMED; index++) {
    if (!names.has(index)) missing.push(`${index}/${count}`);
  }
  if (missing.length > 0) {
    const more = count - names.size - missing.length;
    throw new InputError(
      `${first.name}: its sweep lacks shard ${missing.join(', ')}${more ? ` and ${more} more` : ''}`,
    );
  }
  const sweeps = files.map(({ sweep }) => sweep);
  const backends = backendsOf(sweeps.filter(({ points }) => points.length > 0));
  const whole = { ...first.sweep, ...backends, runtimes: runtimesOf(sweeps), shard: WHOLE };
  const points = sweeps.flatMap((sweep) => sweep.points);
  return { ...whole, points: inGridOrder(whole, points) };
}
