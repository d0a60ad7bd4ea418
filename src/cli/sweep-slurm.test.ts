import { expect, test } from 'vitest';
import { slurmShard } from './sweep-slurm';

/** What Slurm sets for each task. The step is 1 unless the array was written with a colon. */
function tasks(ids: number[], step = 1) {
  return ids.map((id) => ({
    SLURM_ARRAY_TASK_ID: `${id}`,
    SLURM_ARRAY_TASK_MIN: `${ids[0]}`,
    SLURM_ARRAY_TASK_MAX: `${ids.at(-1)}`,
    SLURM_ARRAY_TASK_COUNT: `${ids.length}`,
    SLURM_ARRAY_TASK_STEP: `${step}`,
  }));
}

test.each([
  [[0, 1, 2], 1],
  [[1, 2, 3], 1],
  [[5, 9, 13], 4],
])('the tasks %j are shards 1 to 3', (ids, step) => {
  expect(tasks(ids, step).map(slurmShard)).toEqual([1, 2, 3].map((index) => ({ index, count: 3 })));
});

test('an array of one task is the whole sweep', () => {
  expect(tasks([7]).map(slurmShard)).toEqual([{ index: 1, count: 1 }]);
});

test('every task of an irregular list is refused', () => {
  for (const task of tasks([0, 1, 4])) expect(() => slurmShard(task)).toThrow('3 tasks from 0 to 4 are not one range');
});

test('outside a job array the missing variable is named', () => {
  expect(() => slurmShard({ SLURM_JOB_ID: '4' })).toThrow('SLURM_ARRAY_TASK_ID is not set; submit the job with sbatch');
  expect(() => slurmShard({ ...tasks([1])[0], SLURM_ARRAY_TASK_MAX: 'x' })).toThrow('MAX is not a whole number');
});
