// What rounding a layer's input costs by itself, which tells that cause of a ruined model from the others.
import { memo } from '../../base/collections';
import { sampleIndices, seededRandom } from '../../base/random';
import type { FloatTensor } from '../../base/tensor';
import { gatherRows, rowCount } from '../../model/rows';
import type { LayerPlan } from '../../recipe/plan';
import type { InputRounding } from './rounding';

const [ROWS, CHANNELS] = [32, 32];

/** ‖(X − round(X))·W‖² / ‖XW‖² for each layer's [K, C] weights, on a few rows of one batch and a few channels. */
export async function inputRoundingErrors(
  plans: LayerPlan[],
  weights: Float32Array[],
  batches: FloatTensor[],
  round: InputRounding['round'],
): Promise<number[]> {
  const [{ layer: first, recipe }] = plans;
  const found = recipe.activations === 'float' ? undefined : batches.find(({ dims }) => rowCount(first, dims) > 0);
  if (!found) return plans.map(() => 0);
  const batch = { ...found };
  const rounded = await round(batch);
  const [K, rows] = [first.inputs, sampleIndices(rowCount(first, batch.dims), ROWS, seededRandom(0))];
  const byGroup = new Map<number, Float32Array[]>();
  return plans.map(({ layer: { outputs: C, groups } }, l) => {
    let [noise, power] = [0, 0];
    for (const c of sampleIndices(C, CHANNELS, seededRandom(0))) {
      const group = Math.floor((c * groups) / C);
      const [x, y] = memo(byGroup, group, () =>
        [batch, rounded].map((each) => gatherRows(first, each, { group, order: recipe.tileOrder, rows })),
      );
      const column = new Float32Array(K).map((_, k) => weights[l][k * C + c]);
      for (let at = 0; at < x.length; at += K) {
        let [exact, miss] = [0, 0];
        for (let k = 0; k < K; k++) {
          exact += x[at + k] * column[k];
          miss += (x[at + k] - y[at + k]) * column[k];
        }
        [noise, power] = [noise + miss ** 2, power + exact ** 2];
      }
    }
    return power > 0 ? noise / power : 0;
  });
}
