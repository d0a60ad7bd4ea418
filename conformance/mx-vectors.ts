import type { Backend } from '../src/compute/backend';
import { cast } from '../src/compute/ops/cast';
import { download, withScope } from '../src/compute/scope';
import { readNpz } from '../src/data/npz';
import { solve } from '../src/methods/solve';
import { StatisticsGatherer } from '../src/methods/statistics';
import { dequantize } from '../src/numerics/dequantize';
import type { FormatName } from '../src/numerics/formats';
import { gridOf, type TieRule } from '../src/numerics/grid';
import { permute } from '../src/onnx/layout';
import { parseRecipe } from '../src/recipe/parse';
import { settingOf } from '../src/recipe/plan';
import type { Harness } from './harness';

/** The rows of `input` cast as activations are, and rounded as weights are. */
function bothWays(
  backend: Backend,
  input: Float32Array,
  K: number,
  name: FormatName,
  ties: TieRule,
): Promise<Float32Array[]> {
  const C = input.length / K;
  const grid = gridOf(name, ties);
  return withScope(backend, async (scope) => {
    const flat = scope.upload(input);
    cast(flat, { length: K, inner: 1, block: 32 }, grid);
    const gatherer = new StatisticsGatherer(scope, K, [permute(input, [C, K], [1, 0])], false);
    const [problem] = await gatherer.finish().finally(() => gatherer.dispose());
    const [solution] = await solve(problem, [settingOf(parseRecipe({ method: 'rtn', weights: name, ties }))], true);
    const weights = dequantize({ ...solution, codes: solution.codes as Int8Array, levels: grid.levels }, C);
    return [await download(flat), permute(weights, [K, C], [1, 0])];
  });
}

export async function checkMxVectors(harness: Harness): Promise<void> {
  const { input, ...casts } = await readNpz(await harness.file('vectors', 'mx.npz'));
  for (const backend of [harness.cpu, harness.webgpu]) {
    for (const [key, { data }] of Object.entries(casts)) {
      await harness.check(`mx ${key} on ${backend.kind}`, async () => {
        const [name, ties] = key.split(/_(?=even|away)/) as [FormatName, TieRule];
        const results = await bothWays(backend, input.data as Float32Array, input.dims[1], name, ties);
        const [activations, weights] = results.map((values) => values.filter((value, at) => value !== data[at]).length);
        return { ok: activations + weights === 0, detail: `${activations} activations and ${weights} weights differ` };
      });
    }
  }
}
