import { messageOf } from '../../base/errors';
import type { Job } from '../../base/job';
import type { Preview } from '../../engine/results';
import type { Recipe } from '../../recipe/recipe';
import { callEngine } from '../engine/bridge';
import type { Opened } from '../engine/protocol';
import { Frontier } from './frontier';
import { lighten, nearestFirst, oneStepAway, planCurves, recipeKey, runKey, widthOf, type Curve } from './plan';
import { shownSeries } from './series';
import { hasWork, holdRun, isLong, keepRun, startWithoutData, useStudio, type Results } from './studio';
import { timeTask } from './task';
import { useWorkspace } from './workspace';

/** How many neighbouring points are measured before the user is asked. */
export const ROUND = 15;
export const MEASURING = 'Measuring this recipe';
const MAX_PREVIEWS = 1000;
/** A slider that is still moving should not start a measurement. */
const SETTLE_MS = 150;

/** Curves that take longer than this wait for the answer. */
const QUICK_CURVES_SECONDS = 2;

const previews = new Map<string, Preview>();
let frontier = new Frontier();
let project: Opened | null = null;
let controller = new AbortController();
/** After Cancel, only the chosen recipe is measured until the user asks to go on. */
let paused = false;
/** The key of the recipe whose long run the user has asked for. */
let asked: string | null = null;

/** Throws once the work is stale, so that nothing of it reaches the page or the caches. */
function publish(signal: AbortSignal, results: Partial<Results>): void {
  signal.throwIfAborted();
  useStudio.setState(results);
}

/** Shows step `index` of `count` as the running task, and returns the job that reports on it. */
function step(
  signal: AbortSignal,
  at: ReturnType<typeof timeTask>,
  label: string,
  index = 0,
  count = 1,
): Required<Job> {
  publish(signal, { task: at(label, index / count) });
  return {
    signal,
    onProgress: ({ fraction }) => {
      if (!signal.aborted) useStudio.setState({ task: at(label, (index + fraction) / count) });
    },
  };
}

function cached(recipes: Recipe[]): Preview[] {
  return recipes.flatMap((recipe) => previews.get(recipeKey(recipe)) ?? []);
}

async function preview(recipes: Recipe[], job: Required<Job>): Promise<Preview[]> {
  const missing = recipes.filter((recipe) => !previews.has(recipeKey(recipe)));
  if (missing.length > 0) {
    const started = performance.now();
    const fresh = await callEngine(job, (engine, id) => engine.preview(id, missing));
    publish(job.signal, { previewSeconds: (performance.now() - started) / 1000 / missing.length });
    missing.forEach((recipe, i) => previews.set(recipeKey(recipe), fresh[i]));
  }
  const found = cached(recipes);
  for (const key of previews.keys()) if (previews.size > MAX_PREVIEWS) previews.delete(key);
  return found;
}

async function drawCurves(curves: Curve[], signal: AbortSignal): Promise<void> {
  const at = timeTask();
  for (const [index, { series, recipes }] of curves.entries()) {
    const drawn = await preview(recipes, step(signal, at, 'Previewing the curves', index, curves.length));
    publish(signal, { curves: { ...useStudio.getState().curves, [series]: { previews: drawn, stale: false } } });
  }
  const planned = Object.entries(useStudio.getState().curves).filter(([, { stale }]) => !stale);
  publish(signal, { curves: Object.fromEntries(planned) });
}

async function measure(recipe: Recipe, job: Required<Job>, { hold = false } = {}): Promise<void> {
  const held = hold ? await callEngine(job, (engine, id) => engine.hold(id, recipe)) : null;
  const report = held?.report ?? (await callEngine(job, (engine, id) => engine.measure(id, recipe)));
  job.signal.throwIfAborted();
  if (held) holdRun(held);
  else keepRun(report);
}

function isMeasured(point: Recipe): boolean {
  const best = frontier.known(point);
  return best !== undefined && useStudio.getState().reports.has(recipeKey(best));
}

async function measureNeighbours(waiting: Recipe[], signal: AbortSignal): Promise<void> {
  const round = waiting.slice(0, ROUND);
  const at = timeTask();
  for (const [index, point] of round.entries()) {
    if (paused) return;
    const job = step(signal, at, `Measuring the frontier, ${index + 1} of ${round.length}`, index, round.length);
    const best = await frontier.pick(point, { signal });
    if (!isMeasured(point)) await measure(best, job);
    publish(signal, { unmeasured: waiting.length - index - 1 });
  }
}

/** All the work for one recipe, the quickest answer first. Cached steps cost nothing, so starting again resumes. */
async function work(recipe: Recipe, signal: AbortSignal): Promise<void> {
  const earlier = Object.entries(useStudio.getState().curves).map(([id, curve]) => [id, { ...curve, stale: true }]);
  publish(signal, { curves: Object.fromEntries(earlier), failure: null, unmeasured: 0, estimate: null });

  const [current] = await preview([recipe], step(signal, timeTask(), 'Previewing this recipe'));
  publish(signal, { preview: current });
  const estimate = await callEngine({ signal }, (engine, id) => engine.estimate(id, recipe));
  publish(signal, { estimate });
  const long = isLong(estimate);
  const planned = planCurves(recipe, current.totals.dataTypeBits, shownSeries(recipe, useStudio.getState().toggled));
  const curves = long ? lighten(planned, recipe) : planned;
  const isAsked = asked === recipeKey(recipe);
  // A2Q+ costs ten times what the others do, so unless it is the chosen method its curve waits for the result.
  const slow = !long && (useStudio.getState().previewSeconds ?? 0) * curves[0]?.recipes.length > QUICK_CURVES_SECONDS;
  const later = isAsked || slow ? curves : curves.slice(1).filter(({ series }) => series === 'a2q+');
  await drawCurves(
    curves.filter((curve) => !later.includes(curve)),
    signal,
  );

  await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
  if (!long && useStudio.getState().float === null) {
    const job = step(signal, timeTask(), 'Scoring the float model');
    publish(signal, { float: (await callEngine(job, (engine, id) => engine.baseline(id))).float });
  }
  const { held } = useStudio.getState();
  if ((!long || isAsked) && (!held || runKey(held.report) !== recipeKey(recipe))) {
    await measure(recipe, step(signal, timeTask(), MEASURING), { hold: true });
  }
  const neighbours = long ? [] : nearestFirst(curves, widthOf(current) ?? 0);
  const waiting = neighbours.filter((point) => !isMeasured(point));
  publish(signal, { unmeasured: waiting.length });
  await drawCurves(later, signal);
  // Then the next step of any slider is drawn without the worker.
  const widest = Math.max(...(project?.model?.layers.map(({ inputs }) => inputs) ?? []));
  for (const next of long || paused ? [] : oneStepAway(recipe, widest))
    await preview([next], step(signal, timeTask(), 'Previewing the next steps')).catch(() => signal.throwIfAborted());
  await measureNeighbours(waiting, signal);
  publish(signal, { task: null });
}

function stop(): void {
  controller.abort();
  useStudio.setState({ task: null });
}

function restart(): void {
  stop();
  const { opened, loading } = useWorkspace.getState();
  if (opened !== project) {
    project = opened;
    paused = false;
    asked = null;
    previews.clear();
    frontier = new Frontier();
  }
  const { recipe } = useStudio.getState();
  // The change of recipe starts the work.
  if (opened?.model?.weightsOnly && recipe.activations !== 'float') return startWithoutData();
  if (loading || !opened?.model || !opened.baseline || !hasWork(opened.model, recipe)) return;
  const { signal } = (controller = new AbortController());
  work(recipe, signal).catch((error: unknown) => {
    if (!signal.aborted) useStudio.setState({ task: null, failure: messageOf(error) });
  });
}

export function cancelWork(): void {
  paused = true;
  asked = null;
  stop();
}

/** Leaves the engine to longer work, once the chosen recipe has its curves and its result. */
export function pauseNeighbours(): void {
  paused = true;
}

export function resumeWork(): void {
  paused = false;
  restart();
}

/** Starts a run that is too long to start by itself. */
export function measureNow(): void {
  asked = recipeKey(useStudio.getState().recipe);
  restart();
}

/** Keeps the results in step with the recipe and the open files, until the returned function is called. */
export function startScheduler(): () => void {
  const subscriptions = [
    useStudio.subscribe((now, before) => {
      if (now.toggled !== before.toggled) return resumeWork();
      if (recipeKey(now.recipe) === recipeKey(before.recipe)) return;
      asked = null;
      restart();
    }),
    useWorkspace.subscribe((now, before) => {
      if (now.opened !== before.opened || !now.loading !== !before.loading) restart();
    }),
  ];
  restart();
  return () => {
    for (const unsubscribe of subscriptions) unsubscribe();
    stop();
  };
}
