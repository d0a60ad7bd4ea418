// The Python that holds the peers and consumers. The product itself needs none.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';

const VENV = 'node_modules/.cache/tightbit/python';

async function run(program: string, args: string[]): Promise<string> {
  try {
    return (await promisify(execFile)(program, args, { maxBuffer: 2 ** 28 })).stdout;
  } catch (error) {
    const { stderr = '', message } = error as Error & { stderr?: string };
    throw new Error(stderr.trim().split('\n').slice(-6).join('\n') || message, { cause: error });
  }
}

async function install(): Promise<string> {
  const path = `${VENV}/bin/python`;
  if (!existsSync(path)) await run('python3', ['-m', 'venv', VENV]);
  await run(path, ['-m', 'pip', 'install', '--quiet', '--no-compile', '-r', 'conformance/requirements.txt']);
  return path;
}

let found: Promise<string> | undefined;

/** `TIGHTBIT_PYTHON`, or else a virtual environment of our own with conformance/requirements.txt. */
export function pythonPath(): Promise<string> {
  return (found ??= process.env.TIGHTBIT_PYTHON ? Promise.resolve(process.env.TIGHTBIT_PYTHON) : install());
}

/** What it prints. It fails with the last lines of its errors. */
export async function runPython(args: string[]): Promise<string> {
  return run(await pythonPath(), args);
}

/** Runs a script of conformance/peers, and gives the JSON on the last line that it prints. */
export async function askPeer<Answer>(script: string, ...args: string[]): Promise<Answer> {
  const printed = await runPython([`conformance/peers/${script}.py`, ...args]);
  return JSON.parse(printed.trim().split('\n').at(-1) ?? '') as Answer;
}
