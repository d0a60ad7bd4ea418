// Writes the library's types as one file, with only what its entry reaches.
import { isAbsolute } from 'node:path';
import { dts } from 'rolldown-plugin-dts';
import { build } from 'rolldown';

await build({
  input: 'src/library/index.ts',
  external: (id, importer) => importer !== undefined && !id.startsWith('.') && !isAbsolute(id),
  plugins: [dts({ emitDtsOnly: true, incremental: false })],
  treeshake: { moduleSideEffects: false },
  output: { dir: 'dist/library' },
});
