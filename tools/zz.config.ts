import { defineConfig } from '@playwright/test';
import { findChromium } from './chromium.mjs';

// The tests drive what `npm run build` made. Set both to test another build beside other runs on the same machine.
const port = Number(process.env.TIGHTBIT_PORT ?? 4174);
const site = process.env.TIGHTBIT_SITE;

const QUIET = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'];
const executablePath = findChromium() ?? undefined;

export default defineConfig({
  testDir: '../e2e',
  outputDir: `../test-results/${port}`,
  workers: 2,
  forbidOnly: Boolean(process.env.CI),
  reporter: 'list',
  // A software GPU on a busy machine is slow; these only bound a hang.
  timeout: 170_000,
  expect: { timeout: 35_000 },
  use: {
    baseURL: `http://127.0.0.1:${port}`,
    viewport: { width: 1440, height: 900 },
    actionTimeout: 35_000,
    screenshot: 'only-on-failure',
    // It would copy the whole site into each test's browser. The hosting tests allow it.
    serviceWorkers: 'block',
  },
  projects: [
    {
      name: 'webgpu',
      grep: /@both|@gpu/,
      use: { launchOptions: { executablePath, args: [...QUIET, '--enable-unsafe-webgpu'] } },
    },
    // With no GPU and no leave to use the software one, the browser has no adapter.
    { name: 'cpu', grepInvert: /@gpu/, use: { launchOptions: { executablePath, args: [...QUIET, '--disable-gpu'] } } },
  ],
  webServer: {
    cwd: '..',
    command: site ? `node e2e/serve.mjs "${site}" ${port}` : `node dist/cli/tightbit.js --port ${port}`,
    url: `http://127.0.0.1:${port}`,
  },
});
