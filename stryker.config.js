// `npm run test:mutation`. See "Tests" in docs/architecture.md.
export default {
  mutate: [
    'src/audit/*.ts',
    '!src/audit/*.test.ts',
    'src/numerics/accumulator.ts',
    'src/methods/budget.ts',
    'src/methods/bias-start.ts',
  ],
  testRunner: 'vitest',
  vitest: { configFile: 'vitest.mutation.config.ts', related: false },
  ignorePatterns: ['/dist', '/public', '/mutation-report'],
  concurrency: 1,
  // A slow machine must not pass for an endless loop, which counts as a kill.
  timeoutMS: 20_000,
  thresholds: { high: 98, low: 95, break: 95 },
  reporters: ['clear-text', 'progress', 'html', 'json'],
  clearTextReporter: { reportTests: false, logTests: false },
  htmlReporter: { fileName: 'mutation-report/index.html' },
  jsonReporter: { fileName: 'mutation-report/mutants.json' },
  incrementalFile: 'mutation-report/incremental.json',
};
