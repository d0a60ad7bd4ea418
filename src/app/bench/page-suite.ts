import { seededRandom } from '../../base/random';
import { duration, type Emit } from '../../bench/rows';
import { percentile, seconds } from '../../bench/timing';
import { listDemos } from '../shell/demos';
import { Driver } from './driver';

const MOVES = 42;
/** Long enough for the studio to have gone on to its curves, or to a measured run, which a move must then interrupt. */
const PAUSES_MS = [100, 400, 1500];
/** How long a visitor looks at the start page. */
const READING_MS = 3000;
const SWEEP_MS = 15_000;
/** Where the sliders roam. T's stops are powers of two. */
const STOPS: Record<string, number[]> = { M: [3, 4, 5, 6, 7, 8], P: [13, 14, 15, 16, 17, 18, 19, 20], T: [4, 5, 6, 7] };
const NEW_N = [7, 6, 5, 4, 3, 2];

async function startPageBytes({ window }: Driver): Promise<number> {
  const scripts = window.performance.getEntriesByType('resource').filter(({ name }) => name.endsWith('.js'));
  let bytes = 0;
  for (const { name } of scripts) {
    const body = (await (await fetch(name)).blob()).stream();
    bytes += (await new Response(body.pipeThrough(new CompressionStream('gzip'))).blob()).size;
  }
  return bytes;
}

function shownRecipe(driver: Driver): string | undefined {
  return driver.all('[data-testid="chart-preview"] .current').at(0)?.dataset.recipe;
}

async function move(driver: Driver, symbol: string, value: number, index: number): Promise<number> {
  await driver.pause(PAUSES_MS[index % PAUSES_MS.length]);
  const before = shownRecipe(driver);
  return seconds(() => {
    driver.slide(driver.slider(symbol), value);
    return driver.until(() => shownRecipe(driver) !== before);
  });
}

/** Each move goes to a combination that has not been chosen before. */
async function roam(driver: Driver): Promise<number[]> {
  const random = seededRandom(1);
  const symbols = Object.keys(STOPS);
  const place = (moved?: string, to?: number): string =>
    symbols.map((symbol) => (symbol === moved ? to : driver.slider(symbol).value)).join();
  const seen = new Set([place()]);
  const laps: number[] = [];
  while (laps.length < MOVES) {
    const symbol = symbols[Math.floor(random() * symbols.length)];
    const value = STOPS[symbol][Math.floor(random() * STOPS[symbol].length)];
    if (seen.has(place(symbol, value))) continue;
    seen.add(place(symbol, value));
    laps.push(await move(driver, symbol, value, laps.length));
  }
  return laps;
}

/** In seconds; 0 when no task reached the browser's own threshold of 50 ms. */
async function longestTaskOfSweep(driver: Driver): Promise<number> {
  driver.labelled('summary', 'Sweep')?.click();
  const start = await driver.until(() => driver.labelled('button', 'Start sweep'));
  let longest = 0;
  const observer = new driver.window.PerformanceObserver((list) => {
    longest = Math.max(longest, ...list.getEntries().map((entry) => entry.duration / 1000));
  });
  observer.observe({ type: 'longtask' });
  start.click();
  await driver.until(() => driver.all('[aria-label="Sweep points"] tbody tr').length > 0);
  await driver.pause(SWEEP_MS);
  observer.disconnect();
  return longest;
}

async function benchDemo(driver: Driver, title: string, emit: Emit): Promise<void> {
  const report = (work: string, value: number, limit: number, reading = duration(value)): void =>
    emit({ work: `${title}: ${work}`, reading, target: { text: duration(limit), met: value <= limit } });
  const latency = (work: string, laps: number[], limit: number): void => {
    const [median, high] = [0.5, 0.95].map((share) => percentile(laps, share));
    report(work, high, limit, `${duration(high)} at the 95th percentile of ${laps.length}; median ${duration(median)}`);
  };

  const card = await driver.until(() => driver.labelled('button.demo', title));
  await driver.pause(READING_MS);
  const first = await seconds(() => {
    card.click();
    return driver.until(() => shownRecipe(driver));
  });
  report('click to first chart', first, 3);
  latency('M, P or T to a redrawn preview', await roam(driver), 0.1);
  const laps: number[] = [];
  for (const value of NEW_N) laps.push(await move(driver, 'N', value, laps.length));
  latency('a new N to a redrawn preview', laps, 0.5);
  if (!PerformanceObserver.supportedEntryTypes.includes('longtask')) {
    return emit({ work: `${title}: longest task`, reading: 'Not measured, as this browser does not report tasks.' });
  }
  const longest = await longestTaskOfSweep(driver);
  report('longest task during a sweep', longest, 0.1, longest ? duration(longest) : 'under 50 ms');
}

/** What a user waits for, on the CPU backend. The copy of the page is put in `host`. */
export async function benchPage(host: HTMLElement, signal: AbortSignal, emit: Emit): Promise<void> {
  for (const [index, { title }] of (await listDemos()).entries()) {
    const driver = await Driver.open(host, signal);
    try {
      await driver.until(() => driver.all('button.demo').length > 0);
      if (index === 0) {
        const bytes = await startPageBytes(driver);
        const target = { text: '250 kB', met: bytes > 0 && bytes < 250e3 };
        emit({ work: 'The start page’s script, compressed', reading: `${(bytes / 1e3).toFixed(0)} kB`, target });
      }
      await benchDemo(driver, title, emit);
    } finally {
      driver.close();
    }
  }
}
