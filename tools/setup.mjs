// Installs what a fresh clone lacks. It imports only Node's own modules, since it runs before `npm ci`.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findChromium, softwareGpuEnvironment } from './chromium.mjs';

export const root = fileURLToPath(new URL('..', import.meta.url));

// The CPU build is in the package; its install script would only add CUDA libraries.
process.env.ONNXRUNTIME_NODE_INSTALL ??= 'skip';

/** Runs a command in the project's folder, and ends this program with its status if it fails. */
export function run(command, args, stdio = 'inherit') {
  // npm and npx are batch files on Windows, which only a shell can start.
  const shell = process.platform === 'win32' && /^np[mx]$/.test(command);
  const { status, error } = spawnSync(command, args, { cwd: root, stdio, shell });
  if (error) console.error(`${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function lockedPackages(path) {
  return JSON.parse(readFileSync(join(root, path), 'utf8')).packages;
}

/** Compares the lock file with npm's own record of what it installed. Optional packages depend on the platform. */
export function packagesAreCurrent() {
  const record = 'node_modules/.package-lock.json';
  if (!existsSync(join(root, record))) return false;
  const installed = lockedPackages(record);
  return Object.entries(lockedPackages('package-lock.json')).every(
    ([path, { version, optional }]) =>
      path === '' || (installed[path] ? installed[path].version === version : optional),
  );
}

/** An npm that does not know `allowScripts` runs onnxruntime-node's download, and drops the package if that fails. */
export function restoreNativeRuntime() {
  const has = (name) => existsSync(join(root, 'node_modules', name));
  // The other optional package shows that they were wanted.
  if (process.platform !== 'linux' || has('onnxruntime-node') || !has('webgpu')) return;
  run('npm', ['install', '--no-save', '--ignore-scripts', '--no-audit', '--no-fund']);
}

export function installPackages(stdio) {
  if (!packagesAreCurrent()) run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], stdio);
}

function installChromium() {
  const hasApt = process.getuid?.() === 0 && spawnSync('apt-get', ['update'], { stdio: 'inherit' }).status === 0;
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  if (hasApt) spawnSync('apt-get', ['install', '-y', '--no-install-recommends', 'chromium'], { stdio: 'inherit', env });
  if (!findChromium()) run('npx', ['playwright', 'install', 'chromium']);
}

/** Finds or installs a Chromium, and lends its software GPU to Dawn in the programs that `run` starts. */
export function prepareTestEnvironment() {
  if (!findChromium()) installChromium();
  Object.assign(process.env, softwareGpuEnvironment());
}
