import { chunked, groupBy } from '../base/collections';
import { joinColumns } from '../base/columns';
import { withScope } from '../compute/scope';
import { centresWeights, solveByDescent } from './a2q-plus';
import { assess } from './assess';
import { diffusesBlocks, solveByBlockDiffusion } from './block-diffusion';
import { tileSize } from './budget';
import { hasOwnConstraint, type Method } from './catalog';
import { roundingOf } from './error-feedback';
import { solveAtSearchedScale, solveByFit, WIDEST_SEARCH } from './fit';
import { hasFreeScale } from './fit-scales';
import { solveAtFixedScale } from './fixed-scale';
import { pruneCodes } from './prune-codes';
import type { Problem, Setting, Solution } from './types';

/** The most elements in a solver's working matrices: 32 MiB, a quarter of WebGPU's default binding size. */
const MAX_ELEMENTS = 2 ** 23;

/** The most channels that are solved side by side, over all settings. */
function maxChannels(K: number, method: Method): number {
  return Math.max(16, Math.floor(MAX_ELEMENTS / K / (hasOwnConstraint(method) ? WIDEST_SEARCH : 1)));
}

/** The most channels that one problem should have, for any of these methods. Wider layers are cut into several. */
export function problemWidth(K: number, methods: readonly Method[]): number {
  // A solver holds about eight matrices of a problem's size.
  return Math.min(Math.floor(MAX_ELEMENTS / 2 / K), ...methods.map((method) => maxChannels(K, method)));
}

function searchesBall({ inputSquares, constraint }: Setting): boolean {
  return inputSquares !== undefined && constraint === 'axe';
}

/** Settings that differ in nothing but an integer width, P or the like can be columns of one pass. */
function passKey(setting: Setting, K: number): unknown {
  if (diffusesBlocks(setting)) return setting;
  const format = typeof roundingOf(setting) === 'string' ? hasFreeScale(setting) : setting.format;
  const own = {
    sharedScale: 0,
    accumulator: 0,
    register: 0,
    constraint: [setting.constraint === 'ep-init', searchesBall(setting)],
  };
  const centres = setting.method === 'a2q+' && centresWeights(setting);
  return { ...setting, ...own, centres, format: [format, setting.format === 'float'], tile: tileSize(setting, K) };
}

function solverFor(setting: Setting): typeof solveAtFixedScale {
  if (diffusesBlocks(setting)) return solveByBlockDiffusion;
  if (setting.method === 'a2q+') return solveByDescent;
  if (setting.method === 'fit') return solveByFit;
  return searchesBall(setting) ? solveAtSearchedScale : solveAtFixedScale;
}

/**
 * Solves a problem under every setting, and returns the solutions in the same order. A run that keeps the codes does
 * not come back to the problem, so it frees what it derived from it; a preview leaves that cached.
 */
export function solve(problem: Problem, settings: Setting[], keepCodes: boolean): Promise<Solution[]> {
  if (!keepCodes) return solveAll(problem, settings, false);
  return withScope(problem.scope.backend, (scope) => solveAll({ ...problem, scope }, settings, true));
}

async function solveAll(problem: Problem, settings: Setting[], keepCodes: boolean): Promise<Solution[]> {
  const { K, scope: owner } = problem.input;
  const solutions = new Map<Setting, Solution>();
  for (const alike of groupBy(settings, (setting) => passKey(setting, K))) {
    const [first] = alike;
    const together = diffusesBlocks(first)
      ? 1
      : Math.floor(maxChannels(K, searchesBall(first) ? 'fit' : first.method) / problem.C);
    for (const batch of chunked(alike, Math.max(1, together))) {
      const results = await withScope(owner.backend, async (scope) => {
        const codes = await pruneCodes(scope, problem, batch, await solverFor(first)(scope, problem, batch));
        return assess(scope, problem, batch, codes, keepCodes);
      });
      batch.forEach((setting, s) => solutions.set(setting, results[s]));
    }
  }
  return settings.map((setting) => solutions.get(setting) as Solution);
}

/** The solutions of a layer's problems, side by side, as one. */
export function mergeSolutions(parts: Solution[], K: number): Solution {
  const [{ groupSize }] = parts;
  const codes = parts.flatMap((part) => (part.codes ? [part.codes] : []));
  const values = parts.flatMap((part) => (part.values ? [part.values] : []));
  const total = (value: (part: Solution) => number): number => parts.reduce((sum, part) => sum + value(part), 0);
  return {
    codes: codes.length ? joinColumns(codes, K) : null,
    values: values.length ? joinColumns(values, K) : null,
    scales: joinColumns(
      parts.map((part) => part.scales),
      Math.ceil(K / groupSize),
    ),
    groupSize,
    bias: joinColumns(
      parts.map((part) => part.bias),
      1,
    ),
    startCodes: parts[0].startCodes && parts.flatMap((part) => part.startCodes ?? []),
    error: total((part) => part.error),
    energy: total((part) => part.energy),
    histogram: parts[0].histogram.map((_, bin) => total((part) => part.histogram[bin])),
    sums: { min: Math.min(...parts.map(({ sums }) => sums.min)), max: Math.max(...parts.map(({ sums }) => sums.max)) },
    notes: [...new Set(parts.flatMap((part) => part.notes))],
  };
}
