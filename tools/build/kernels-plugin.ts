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
  ...['-O3', '--noAssert', '--runtime', 'stub', '--use', 'abort=', '--debug'],
  ...['--importMemory', '--sharedMemory', '--maximumMemory', '65536'],
];

/** The builds, by the name that each is exported as. */
const FEATURES = { plain: 'simd,threads', fused: 'simd,threads,relaxed-simd' };

async function compile(flags: string[]): Promise<Uint8Array> {
  const { default: asc } = await import('assemblyscript/asc');
  let binary: Uint8Array | undefined;
  const { error, stderr } = await asc.main(['index.ts', '--baseDir', SOURCES, '-o', 'kernels.wasm', ...flags], {
    writeFile: (_name, contents) => {
      if (contents instanceof Uint8Array) binary = contents;
    },
  });
  if (error || !binary) throw new Error(`The CPU kernels did not compile:\n${stderr.toString()}`);
  return binary;
}

async function cachedBuild(sources: string[], flags: string[]): Promise<Buffer> {
  const hash = createHash('sha256').update(flags.join(' '));
  for (const path of sources) hash.update(readFileSync(path));
  const cached = join(CACHE, `${hash.digest('hex')}.wasm`);
  if (!existsSync(cached)) {
    mkdirSync(CACHE, { recursive: true });
    // Builds may run side by side; a rename never shows half a file.
    writeFileSync(`${cached}.${process.pid}`, await compile(flags));
    renameSync(`${cached}.${process.pid}`, cached);
  }
  return readFileSync(cached);
}

/** Compiles the AssemblyScript in `kernels/` and serves each WebAssembly binary as a base64 string. */
export function cpuKernels(): Plugin {
  return {
    name: 'tightbit-cpu-kernels',
    resolveId: (id) => (id === ID ? `\0${ID}` : null),
    async load(id) {
      if (id !== `\0${ID}`) return null;
      const sources = readdirSync(SOURCES)
        .sort()
        .map((name) => join(SOURCES, name));
      for (const path of sources) this.addWatchFile(path);
      let code = '';
      for (const [name, features] of Object.entries(FEATURES)) {
        const binary = await cachedBuild(sources, [...FLAGS, '--enable', features]);
        code += `export const ${name} = ${JSON.stringify(binary.toString('base64'))};\n`;
      }
      return code;
    },
  };
}
