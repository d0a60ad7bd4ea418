// Runs the manual's commands as they are written there.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import type { Harness, Verdict } from './harness';
import { linkNodePeers } from './node-peers';
import { pythonPath } from './python';
import { withScratch } from './scratch';

const INTERPRETERS: Partial<Record<string, [program: string, flags: string[], file: string]>> = {
  sh: ['bash', ['-euo', 'pipefail'], 'example.sh'],
  python: ['python', [], 'example.py'],
  js: ['node', [], 'example.mjs'],
};

/** A folder with `demos` and the CNN demo's files, and with the built `tightbit` and the peers' `python` on the path. */
export async function userFolder(scratch: string): Promise<{ cwd: string; env: NodeJS.ProcessEnv }> {
  const [cwd, bin] = ['work', 'bin'].map((name) => join(scratch, name));
  [cwd, bin].forEach((path) => mkdirSync(path));
  symlinkSync(resolve('public/demos'), join(cwd, 'demos'));
  symlinkSync(resolve('checker'), join(cwd, 'checker'));
  for (const name of ['model.onnx', 'calib.npz', 'eval.npz'])
    cpSync(join('public/demos/fashion-cnn', name), join(cwd, name));
  writeFileSync(
    join(bin, 'tightbit'),
    `#!/bin/sh\nexec node ${JSON.stringify(resolve('dist/cli/tightbit.js'))} "$@"\n`,
    { mode: 0o755 },
  );
  return {
    cwd,
    env: { ...process.env, PATH: [bin, dirname(resolve(await pythonPath())), process.env.PATH].join(delimiter) },
  };
}

/** Each block of code must succeed, and each line of a `text` block must be in what the block before it printed. */
export async function runBlocks(markdown: string, scratch: string, reference: string): Promise<Verdict> {
  const place = await userFolder(scratch);
  symlinkSync(resolve(reference, 'models/tinystories-656k'), join(place.cwd, 'stories'));
  if (markdown.includes("from '@huggingface/transformers'")) await linkNodePeers(place.cwd);
  else {
    mkdirSync(join(place.cwd, 'node_modules'));
    symlinkSync(resolve('.'), join(place.cwd, 'node_modules/tightbit'));
  }
  let [printed, seen, blocks] = ['', [] as string[], 0];
  for (const [, language, code] of markdown.matchAll(/^```(\w+)\n(.*?)^```/gms)) {
    const [program, flags, file] = INTERPRETERS[language] ?? [];
    if (program && flags && file) {
      writeFileSync(join(place.cwd, file), code);
      const { stdout, stderr } = await promisify(execFile)(program, [...flags, file], { ...place, maxBuffer: 2 ** 28 });
      [printed, blocks] = [stdout + stderr, blocks + 1];
    } else if (language === 'text') {
      const lines = code.trim().split('\n');
      const missing = lines.find((line) => !printed.includes(line));
      if (missing !== undefined) return { ok: false, detail: `"${missing}" is not in: ${printed.slice(-600)}` };
      seen = [...seen, ...lines];
    }
  }
  return { ok: blocks > 0, detail: [`${blocks} ran`, ...seen].join(' | ') };
}

export async function checkExamples(harness: Harness): Promise<void> {
  const pages = readdirSync('docs').filter((name) => name.endsWith('.md'));
  // Each target's example stands alone.
  const parts = pages.flatMap((name) =>
    readFileSync(join('docs', name), 'utf8')
      .split(name === 'targets.md' ? /^## /m : /^# /m)
      .slice(1),
  );
  for (const section of parts.filter((text) => /^```(sh|python|js)$/m.test(text))) {
    await harness.check(`example: ${section.split('\n')[0]}`, () =>
      withScratch((scratch) => runBlocks(section, scratch, harness.folder)),
    );
  }
}
