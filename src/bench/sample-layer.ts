import { sliceColumns } from '../base/columns';
import { gaussianArray, seededRandom } from '../base/random';
import type { Backend } from '../compute/backend';
import { withScope } from '../compute/scope';
import { mergeSolutions, problemWidth, solve } from '../methods/solve';
import { StatisticsGatherer } from '../methods/statistics';
import { needsShift } from '../methods/systems';
import type { Setting, Solution } from '../methods/types';
import { fakeQuantize, quantizerForRange } from '../numerics/activation';
import { parseRecipe } from '../recipe/parse';
import { settingOf } from '../recipe/plan';
import type { Recipe } from '../recipe/recipe';

export interface Shape {
  K: number;
  C: number;
  D: number;
}

/** Gaussian weights and inputs, and those inputs in 8 bits. */
export interface SampleLayer extends Shape {
  W: Float32Array;
  X: Float32Array;
  Xq: Float32Array;
}

export function sampleLayer(shape: Shape): SampleLayer {
  const random = seededRandom(1);
  const [W, X] = [shape.C, shape.D].map((count) => gaussianArray(count * shape.K, random));
  return { ...shape, W, X, Xq: fakeQuantize(X, quantizerForRange(-4, 4, 8, false)) };
}

/** W4A8 with AXE in 16-bit tiles of 128, unless changed. */
export function axeSetting(changes: Partial<Recipe>): Setting {
  return settingOf(parseRecipe({ accumulator: 16, tile: 128, ...changes }));
}

interface Extras {
  /** Also gathers the difference between the float and the quantized input. */
  propagatedError: boolean;
  keepCodes: boolean;
}

/** From the samples to the solutions. Nothing is kept from one call to the next. */
export function solveSampleLayer(
  backend: Backend,
  { K, C, W, X, Xq }: SampleLayer,
  settings: Setting[],
  { propagatedError, keepCodes }: Extras,
): Promise<Solution[]> {
  return withScope(backend, async (scope) => {
    const width = problemWidth(
      K,
      settings.map(({ method }) => method),
    );
    const pieces = Array.from({ length: Math.ceil(C / width) }, (_, p) =>
      sliceColumns(W, K, p * width, Math.min(C, (p + 1) * width)).slice(),
    );
    const shift = settings.some(({ method }) => needsShift(method));
    const gatherer = new StatisticsGatherer(scope, K, pieces, shift);
    gatherer.add(propagatedError ? X : Xq, Xq);
    const problems = await gatherer.finish().finally(() => gatherer.dispose());
    const parts: Solution[][] = [];
    for (const problem of problems) parts.push(await solve(problem, settings, keepCodes));
    return settings.map((_, s) =>
      mergeSolutions(
        parts.map((part) => part[s]),
        K,
      ),
    );
  });
}
