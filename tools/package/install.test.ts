// Installs the working tree as users do, outside the checkout.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { packagesAreCurrent } from '../setup.mjs';

/** Only bounds a hang: a git install fetches and builds everything. */
const PATIENCE_MS = 900_000;
const DEMO = 'node_modules/tightbit/dist/site/demos/fashion-cnn';
const folder = mkdtempSync(join(tmpdir(), 'tightbit-'));
const source = join(folder, 'source');

// A user's shell has none of what `npm test`, Vitest and a git hook set. Settings such as the registry stay.
const OURS = /^(NODE_ENV|NODE_PATH|VITEST.*|GIT_(DIR|INDEX_FILE|WORK_TREE)|npm_(package_.*|config_local_prefix))$/;
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !OURS.test(name))),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  // A value that onnxruntime-node's install script fails on, as it does where its download is blocked.
  ONNXRUNTIME_NODE_INSTALL: 'nothing-of-this-name',
  TIGHTBIT_RUNTIME: '',
};

function execute(cwd: string, command: string, ...args: string[]) {
  const shell = process.platform === 'win32' && command === 'npm';
  return promisify(execFile)(command, args, { cwd, env, shell }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
}

async function run(cwd: string, command: string, ...args: string[]) {
  return (await execute(cwd, command, ...args)).stdout.trim();
}

const WAYS = {
  async tarball() {
    const [{ filename }] = JSON.parse(await run(source, 'npm', 'pack', '--json'));
    return join(source, filename);
  },
  git: async () => `git+${pathToFileURL(source)}`,
};

beforeAll(async () => {
  const listed = await run('.', 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const path of listed.split('\0').filter(existsSync)) cpSync(path, join(source, path));
  const identity = ['user.name=Test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
  await run(source, 'git', 'init');
  await run(source, 'git', 'add', '.');
  await run(
    source,
    'git',
    ...identity.flatMap((setting) => ['-c', setting]),
    'commit',
    '--no-verify',
    '-qm',
    'Snapshot',
  );
  // Saves an install. Stale packages are not lent, since `prepare` would empty their folder.
  if (packagesAreCurrent()) symlinkSync(resolve('node_modules'), join(source, 'node_modules'), 'junction');
});

afterAll(() => rmSync(folder, { recursive: true }), PATIENCE_MS);

it('locks packages without naming a registry', () => {
  expect(readFileSync('package-lock.json', 'utf8')).not.toContain('"resolved"');
});

it.concurrent.for(Object.keys(WAYS))(
  'installs from %s',
  { timeout: PATIENCE_MS },
  async (way, { expect, onTestFinished }) => {
    const home = join(folder, way);
    mkdirSync(home);
    writeFileSync(join(home, 'package.json'), '{ "private": true }');
    // Everything here must also work without the optional packages. The slower way goes without them.
    const isNative = way === 'tarball';
    await run(
      home,
      'npm',
      'install',
      '--prefer-offline',
      `--${isNative ? 'include' : 'omit'}=optional`,
      await WAYS[way](),
    );
    for (const name of ['react', 'idb', 'vite']) expect(existsSync(join(home, 'node_modules', name)), name).toBe(false);

    const tightbit = join(home, 'node_modules/.bin/tightbit');
    const server = spawn(tightbit, ['--port', '0'], { cwd: home, env });
    onTestFinished(() => void server.kill());
    const [greeting] = await Promise.race([once(server.stdout, 'data'), once(server.stderr, 'data')]);
    expect(String(greeting)).toContain('http://127.0.0.1:');
    const url = /http\S+/.exec(greeting)![0];
    const script = /<script[^>]* src="(.*?)"/.exec(await (await fetch(url)).text())![1];
    for (const path of [script, 'service-worker.js', 'demos/index.json']) {
      expect((await fetch(new URL(path, url), { method: 'HEAD' })).status, path).toBe(200);
    }

    const flags = '--calibration-samples 2 --evaluation-samples 2 --method rtn --accumulator 18 --out q.onnx';
    const { stdout: said, stderr: notes } = await execute(
      home,
      tightbit,
      ...`quantize ${DEMO}/model.onnx --calib ${DEMO}/calib.npz ${flags}`.split(' '),
    );
    expect(said).toMatch(/^Wrote q\.onnx.*Safe: no input overflows/s);
    expect(said).toMatch(isNative ? /ONNX Runtime [\d.]+, native/ : /ONNX Runtime on WebAssembly/);
    expect(notes.includes('not native: the optional package onnxruntime-node is not installed')).toBe(!isNative);

    // The compiler is the checkout's, but it sees only the types that were installed, and checks those too.
    cpSync('tools/package/consumer.mts', join(home, 'consumer.mts'));
    const strict = '--strict --module nodenext --target es2022 --skipDefaultLibCheck consumer.mts';
    await run(home, process.execPath, resolve('node_modules/typescript/bin/tsc'), ...strict.split(' '));
    const result = JSON.parse(await run(home, process.execPath, 'consumer.mjs'));
    expect(result).toEqual({ metric: 'top1', safe: true, refused: true });
  },
);
