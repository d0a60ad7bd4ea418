// The npm packages that consume exports. They bring an ONNX Runtime of their own, so they are installed apart.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';

const [MANIFESTS, HOME] = ['conformance/transformers-js', 'node_modules/.cache/tightbit/transformers-js'];

async function install(): Promise<void> {
  const [lock, stamp] = [readFileSync(join(MANIFESTS, 'package-lock.json'), 'utf8'), join(HOME, 'installed')];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === lock) return;
  cpSync(MANIFESTS, HOME, { recursive: true });
  // The install script of onnxruntime-node only downloads CUDA libraries.
  await promisify(execFile)('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: HOME });
  writeFileSync(stamp, lock);
}

/** Lets the scripts in `folder` import them. */
export async function linkNodePeers(folder: string): Promise<void> {
  await install();
  symlinkSync(resolve(HOME, 'node_modules'), join(folder, 'node_modules'));
}
