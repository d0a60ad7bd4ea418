// Runs a sweep as a job array on a Slurm cluster of its own, and kills a task on the way: npm run test:slurm
import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isFinished, parseSweep, type Sweep } from '../../src/studies/sweep/file';
import { inWorkspace, SWEEP_ARGUMENTS } from '../sweep-workspace';
import { NODES, until, withCluster, type Client } from './cluster';

/** Three tasks, from 0 and with a step. The first is killed. */
const ARRAY = '0-4:2';
const SUBMIT = resolve('slurm/submit.sh');

/** Stands for an installed `tightbit`, and notes each task's process. */
const LAUNCHER = `#!/bin/sh
echo $$ > "task-$SLURM_ARRAY_TASK_ID.pid"
exec "${process.execPath}" tightbit.js "$@"
`;

const measuredIn = ({ points }: Sweep): Sweep['points'] => points.filter((point) => point.measured);

function untimed(sweep: Sweep): Sweep {
  const points = sweep.points.map((point) => ({
    ...point,
    measured: point.measured && { ...point.measured, seconds: 0 },
  }));
  return { ...sweep, points };
}

async function check(cwd: string, client: Client): Promise<void> {
  const text = (name: string): string => readFileSync(join(cwd, name), 'utf8');
  const sweep = (name: string): Sweep => parseSweep(JSON.parse(text(name)), name);
  const drained = (): Promise<void> => until('the jobs', async () => (await client('squeue', '--noheader')) === '');
  writeFileSync(join(cwd, 'tightbit'), LAUNCHER, { mode: 0o755 });

  const [array] = (await client(SUBMIT, ARRAY, 'out', ...SWEEP_ARGUMENTS)).split(' ');
  const first = 'out/shard-0.json';
  await until('a measured point', () => existsSync(join(cwd, first)) && measuredIn(sweep(first)).length > 0, 2);
  process.kill(Number(text('task-0.pid')), 'SIGKILL');
  const saved = sweep(first);
  assert(!isFinished(saved), 'the task had finished before it was killed');
  await drained();

  const jobs = await client('scontrol', '--oneliner', 'show', 'job', array);
  assert.match(jobs, /ArrayTaskId=0 .*JobState=COMPLETED .*Restarts=1 /);
  for (const node of NODES) assert.match(jobs, new RegExp(` NodeList=${node} `));
  // A point that was measured again would have other seconds.
  const kept = new Set(sweep(first).points.map((point) => JSON.stringify(point)));
  assert(
    measuredIn(saved).every((point) => kept.has(JSON.stringify(point))),
    'the requeued task started afresh',
  );
  console.log(`ok   a task killed after ${measuredIn(saved).length} measured points was requeued and kept them`);

  await client('tightbit', 'sweep', ...SWEEP_ARGUMENTS, '--out', 'whole.json');
  const whole = sweep('whole.json');
  assert(existsSync(join(cwd, 'out/sweep.json')), text('out/merge.log'));
  assert.deepEqual(untimed(sweep('out/sweep.json')), untimed(whole));
  console.log(`ok   the merge from ${NODES.length} nodes equals one machine's ${whole.points.length} points`);

  await client(SUBMIT, '1,4', 'gaps', ...SWEEP_ARGUMENTS);
  await drained();
  for (const id of [1, 4]) assert.match(text(`gaps/shard-${id}.log`), /are not one range/);
  assert(!existsSync(join(cwd, 'gaps/sweep.json')));
  console.log('ok   a list with gaps is refused');
}

await inWorkspace((cwd) => withCluster(cwd, (client) => check(cwd, client)));
