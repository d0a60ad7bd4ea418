// The import rules of docs/architecture.md.

/** A folder under src/ may import `base`, the folders in its row, and whatever those may import. */
const ROWS = {
  base: [],
  numerics: [],
  compute: ['numerics'],
  methods: ['compute'],
  onnx: [],
  runtime: ['onnx'],
  model: ['runtime'],
  hf: ['model'],
  data: ['model'],
  tasks: ['data'],
  transforms: ['methods', 'model'],
  recipe: ['transforms', 'audit'],
  audit: ['onnx'],
  export: ['recipe', 'hf', 'audit'],
  engine: ['export', 'tasks'],
  studies: ['engine'],
  report: ['engine'],
  io: ['engine'],
  train: ['engine', 'io'],
  bench: ['engine', 'io'],
  app: ['studies', 'report', 'train', 'bench'],
  cli: ['studies', 'report', 'train', 'bench'],
  library: ['studies', 'report', 'train', 'bench'],
};

const reach = (folder) => ['base', folder, ...ROWS[folder].flatMap(reach)];
const anyOf = (folders) => `^src/(${[...new Set(folders)].join('|')})/`;
const error = (name, from, to) => ({ name, severity: 'error', from, to });

export default {
  forbidden: [
    ...Object.keys(ROWS).map((folder) =>
      error(`imports-of-${folder}`, { path: anyOf([folder]) }, { path: '^src/', pathNot: anyOf(reach(folder)) }),
    ),
    error('folder-without-a-row', { path: '^src/', pathNot: anyOf(Object.keys(ROWS)) }, {}),
    error('no-circles', {}, { circular: true }),
    error('onnx-runtime-is-injected', { path: '^src/', pathNot: '^src/runtime/' }, { path: 'onnxruntime-' }),
    error('page-has-no-disk', { path: '^src/app/' }, { path: '^src/io/node/' }),
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '\\.test\\.tsx?$|/testing/' },
  },
};
