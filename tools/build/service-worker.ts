import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'vite';
import type { Manifest } from '../../src/app/hosting/service-worker/manifest.ts';

const ENTRY = fileURLToPath(new URL('../../src/app/hosting/service-worker/main.ts', import.meta.url));
const NAME = 'service-worker.js';
/** ONNX Runtime's WebGPU build is half of the site, and only a hardware adapter or the Benchmark panel runs it. */
const ON_USE = /\.asyncify-.*\.wasm$/;

function manifestOf(site: string): Manifest {
  const files = readdirSync(site, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(site, join(entry.parentPath, entry.name)).split(sep).join('/'))
    // Hosts leave hidden files out, and one missing file would fail the whole copy.
    .filter((path) => path !== NAME && !/(^|\/)\./.test(path))
    .sort()
    .map((path) => ({
      path,
      integrity: `sha256-${createHash('sha256')
        .update(readFileSync(join(site, path)))
        .digest('base64')}`,
      onUse: ON_USE.test(path),
    }));
  return { version: createHash('sha256').update(JSON.stringify(files)).digest('hex').slice(0, 16), files };
}

/** Adds the service worker to a built site, with the list of that site's files written into it. */
export async function writeServiceWorker(site: string): Promise<void> {
  await build({
    configFile: false,
    logLevel: 'warn',
    publicDir: false,
    define: { MANIFEST: JSON.stringify(manifestOf(site)) },
    build: {
      outDir: site,
      emptyOutDir: false,
      target: 'es2023',
      rolldownOptions: { input: ENTRY, output: { format: 'iife', entryFileNames: NAME } },
    },
  });
}

export function serviceWorker(): Plugin {
  return {
    name: 'tightbit-service-worker',
    apply: 'build',
    writeBundle() {
      const { root, build } = this.environment.config;
      return writeServiceWorker(resolve(root, build.outDir));
    },
  };
}
