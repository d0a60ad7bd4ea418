import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'vite';

const ID = 'virtual:cpu-kernels';
const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const SOURCES = join(ROOT, 'kernels');
const CACHE = join(ROOT, 'node_modules', '.cache', 'tightbit');
const FLAGS = [
  ...['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd,threads', '--use', 'abort=', '--debug'],
  ...['--importMemory', '--sharedMemory', '--maximumMemory', '65536'],
];

async function compile(): Promise<Uint8Array> {
  const { default: asc } = await import('assemblyscript/asc');
  let binary: Uint8Array | undefined;
  const { error, stderr } = await asc.main(['index.ts', '--baseDir', SOURCES, '-o', 'kernels.wasm', ...FLAGS], {
    writeFile: (_name, contents) => {
      if (contents instanceof Uint8Array) binary = contents;
    },
  });
  if (error || !binary) throw new Error(`The CPU kernels did not compile:\n${stderr.toString()}`);
  return binary;
}

/** Compiles the AssemblyScript in `kernels/` and serves the WebAssembly binary as a base64 string. */
export function cpuKernels(): Plugin {
  return {
    name: 'tightbit-cpu-kernels',
    resolveId: (id) => (id === ID ? `\0${ID}` : null),
    async load(id) {
      if (id !== `\0${ID}`) return null;
      const hash = createHash('sha256').update(FLAGS.join(' '));
      for (const name of readdirSync(SOURCES).sort()) {
        this.addWatchFile(join(SOURCES, name));
        hash.update(readFileSync(join(SOURCES, name)));
      }
      const cached = join(CACHE, `${hash.digest('hex')}.wasm`);
      if (!existsSync(cached)) {
        mkdirSync(CACHE, { recursive: true });
        // Builds may run side by side; a rename never shows half a file.
        writeFileSync(`${cached}.${process.pid}`, await compile());
        renameSync(`${cached}.${process.pid}`, cached);
      }
      return `export default ${JSON.stringify(readFileSync(cached).toString('base64'))};`;
    },
  };
}
