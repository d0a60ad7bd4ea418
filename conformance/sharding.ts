import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { isFinished, parseSweep } from '../src/studies/sweep/file';
import type { Harness, Verdict } from './harness';
import { inWorkspace, SWEEP_ARGUMENTS } from './sweep-workspace';

const run = promisify(execFile);
const SWEEP = ['tightbit.js', 'sweep', ...SWEEP_ARGUMENTS];

/** Starts a sweep, and sends it Ctrl-C as soon as it has saved something. */
async function interrupt(cwd: string, out: string): Promise<void> {
  const child = spawn(process.execPath, [...SWEEP, '--out', out], { cwd, stdio: 'ignore' });
  const exit = once(child, 'exit');
  while (child.exitCode === null && child.signalCode === null && !existsSync(join(cwd, out))) await setTimeout(2);
  child.kill('SIGINT');
  await exit;
}

async function compare(cwd: string): Promise<Verdict> {
  const node = (...args: string[]): Promise<unknown> => run(process.execPath, args, { cwd });
  const read = (name: string): string =>
    readFileSync(join(cwd, name), 'utf8').replace(/"seconds": .*/g, '"seconds": 0');
  await node(...SWEEP, '--out', 'whole.json');
  const job = [process.execPath, ...SWEEP, '--shard', '{}/3', '--out', 'part{}.json'];
  await run('parallel', ['--quote', '--halt', 'now,fail=1', ...job, ':::', '1', '2', '3'], { cwd });
  await node('tightbit.js', 'merge', 'part3.json', 'part1.json', 'part2.json', '--out', 'merged.json');
  await interrupt(cwd, 'resumed.json');
  const partial = parseSweep(JSON.parse(read('resumed.json')), 'resumed.json');
  await node(...SWEEP, '--out', 'resumed.json');

  const whole = parseSweep(JSON.parse(read('whole.json')), 'whole.json');
  const [merged, resumed] = ['merged.json', 'resumed.json'].map((name) => read(name) === read('whole.json'));
  const measured = whole.points.filter((point) => point.measured).length;
  return {
    ok: merged && resumed && measured > 0 && isFinished(whole),
    detail:
      `${whole.points.length} points, ${measured} measured; the merge of 3 shards ${merged ? 'equals' : 'differs from'} ` +
      `the whole; stopped at ${partial.points.length} points and resumed, it ${resumed ? 'is equal' : 'differs'}`,
  };
}

/** It needs GNU parallel, which `npm test` does not ask for. */
export function checkSharding(harness: Harness): Promise<void> {
  return harness.check('sharding with GNU parallel', () => inWorkspace(compare));
}
