// npm's `install` script, for the installed package.
//
// On Linux x64, onnxruntime-node's `postinstall` downloads CUDA libraries, and where that fails npm drops the whole
// optional package without a word. Its CPU build is all that we use. npm runs this script earlier, so it links that
// build into dist/node_modules, where the command line finds it first and npm does not look.
import { copyFileSync, existsSync, linkSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const kept = join(root, 'dist', 'node_modules');

/** The folder of the package `name`, as code in `from` would find it. */
function find(name, from) {
  const folders = createRequire(join(from, 'package.json')).resolve.paths(name);
  return folders.map((folder) => join(folder, name)).find((folder) => existsSync(folder));
}

function link(source, target) {
  mkdirSync(dirname(target), { recursive: true });
  try {
    linkSync(source, target);
  } catch {
    copyFileSync(source, target);
  }
}

function keep(name, folder, parts) {
  link(join(folder, 'package.json'), join(kept, name, 'package.json'));
  for (const part of parts) {
    for (const entry of readdirSync(join(folder, part), { recursive: true, withFileTypes: true })) {
      const path = join(entry.parentPath, entry.name);
      if (entry.isFile()) link(path, join(kept, name, path.slice(folder.length)));
    }
  }
}

const isCheckout = existsSync(join(root, 'src'));
const native = find('onnxruntime-node', root);
if (native && !isCheckout && process.platform === 'linux' && process.arch === 'x64') {
  try {
    rmSync(kept, { recursive: true, force: true });
    keep('onnxruntime-node', native, ['dist', 'bin/napi-v6/linux/x64']);
    keep('onnxruntime-common', find('onnxruntime-common', native), ['dist']);
  } catch (error) {
    // Half a copy would hide the whole one.
    rmSync(kept, { recursive: true, force: true });
    console.error(`tightbit: ${error.message}`);
  }
}
