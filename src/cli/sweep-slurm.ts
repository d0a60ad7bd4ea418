import { InputError } from '../base/errors';
import type { Sweep } from '../studies/sweep/file';

/** A task's place in its Slurm job array, whatever id the array starts at and steps by. */
export function slurmShard(environment: NodeJS.ProcessEnv): Sweep['shard'] {
  const read = (field: string, fallback = ''): number => {
    const name = `SLURM_ARRAY_TASK_${field}`;
    const text = environment[name] ?? fallback;
    if (/^\d{1,9}$/.test(text)) return Number(text);
    const fault = text === '' ? 'is not set; submit the job with sbatch --array' : 'is not a whole number';
    throw new InputError(`--shard slurm: ${name} ${fault}`);
  };
  const [id, first, last, count, step] = [read('ID'), read('MIN'), read('MAX'), read('COUNT'), read('STEP', '1')];
  const index = (id - first) / step + 1;
  // Slurm does not tell a task the other ids, so its rank is known only in an even range.
  if (last !== first + (count - 1) * step || !Number.isInteger(index) || index < 1 || index > count) {
    throw new InputError(
      `--shard slurm: the array's ${count} tasks from ${first} to ${last} are not one range; ` +
        'submit it as --array=1-8 or --array=0-14:2',
    );
  }
  return { index, count };
}
