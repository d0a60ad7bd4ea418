import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { withPeakMemory } from './memory';

interface Output {
  stdout: string;
  stderr: string;
  seconds: number;
}

/** Runs a program to its end, and passes its progress on. */
export async function runProgram(program: string, args: string[]): Promise<Output> {
  const started = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  let [stdout, stderr] = ['', ''];
  child.stdout.on('data', (text) => (stdout += String(text)));
  child.stderr.on('data', (text) => (stderr += String(text))).pipe(process.stderr);
  await once(child, 'close');
  if (child.exitCode !== 0) throw new Error(`${program} ended with ${child.signalCode ?? child.exitCode}`);
  return { stdout, stderr, seconds: (performance.now() - started) / 1000 };
}

export function measureProgram(program: string, args: string[]): Promise<Output & { bytes: number }> {
  return withPeakMemory(() => runProgram(program, args));
}
