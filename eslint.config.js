import js from '@eslint/js';
import reactHooks from 'eslint-plugin-react-hooks';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import { dirname, relative, resolve, sep } from 'node:path';
import tseslint from 'typescript-eslint';

/** A module may import only those that follow it. */
const MODULES = [
  'app',
  'library',
  'cli',
  'bench',
  'lab',
  'pipeline',
  'export',
  'data',
  'model',
  'methods',
  'compute',
  'numerics',
  'base',
];
const TESTS = ['**/*.test.{ts,tsx}', '**/testing/**', 'e2e/**'];

function moduleOf(path) {
  return relative(resolve(import.meta.dirname, 'src'), path).split(sep)[0];
}

/** Resolves each path, dynamic imports included: `no-restricted-imports` sees only the text of static ones. */
const importOrder = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const from = moduleOf(context.filename);
    const ownsRuntime = context.filename === resolve(import.meta.dirname, 'src/model/runtime.ts');
    function check({ source }) {
      if (typeof source?.value !== 'string') return;
      const report = (message) => context.report({ node: source, message });
      if (source.value.startsWith('onnxruntime-') && !ownsRuntime) {
        report('Only src/model/runtime.ts imports ONNX Runtime.');
      }
      if (!source.value.startsWith('.')) return;
      const to = moduleOf(resolve(dirname(context.filename), source.value));
      if (MODULES.includes(to) && MODULES.indexOf(to) < MODULES.indexOf(from)) {
        report(`${from} may not import ${to}. Imports point down: ${MODULES.join(', ')}.`);
      }
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};

export default defineConfig(
  globalIgnores(['dist', 'test-results', 'playwright-report', 'src/model/onnx/generated']),
  js.configs.recommended,
  { files: ['**/*.{js,mjs}'], languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  {
    files: ['**/*.{ts,tsx,mts}'],
    extends: [tseslint.configs.strict],
    rules: { eqeqeq: 'error', '@typescript-eslint/consistent-type-imports': 'error' },
  },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: TESTS,
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    ignores: TESTS,
    plugins: { tightbit: { rules: { 'import-order': importOrder } } },
    rules: { 'tightbit/import-order': 'error' },
  },
  // In a test, a wrong assertion of this kind is simply a failure.
  { files: TESTS, rules: { '@typescript-eslint/no-non-null-assertion': 'off' } },
  // AssemblyScript's == never coerces.
  { files: ['kernels/**'], rules: { eqeqeq: 'off' } },
  { files: ['src/app/**/*.{ts,tsx}'], extends: [reactHooks.configs.flat.recommended] },
);
