// Runs a TypeScript program that imports the engine: node tools/run.mjs PROGRAM [ARGUMENTS…]
// The engine imports shaders and compiled kernels, so the program is bundled first.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'vite';

const root = fileURLToPath(new URL('..', import.meta.url));
const cache = join(root, 'node_modules', '.cache', 'tightbit');
mkdirSync(cache, { recursive: true });
const outDir = mkdtempSync(join(cache, 'run-'));
process.on('exit', () => rmSync(outDir, { recursive: true, force: true }));

const [program] = process.argv.splice(2, 1);
await build({
  configFile: join(root, 'vite.node.config.ts'),
  logLevel: 'error',
  build: { ssr: resolve(program), outDir, rolldownOptions: { output: { entryFileNames: 'program.mjs' } } },
});
await import(pathToFileURL(join(outDir, 'program.mjs')).href);
