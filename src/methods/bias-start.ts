// Solving for an accumulator that starts from the bias. The bias's code depends on the scale, and its correction on the
// codes, so the room that it needs is known only afterwards: channels that went over are solved again with less.
import { tileSums } from './bounds/tiles';
import type { Bound } from './bounds/types';
import { boundOf, budgetOf, tileSize } from './budget';
import { solve } from './solve';
import type { Problem, Setting, Solution } from './types';

const ATTEMPTS = 4;
/** The most of the register that a scale leaves to the bias, and the least that the products keep. */
const [BIAS_SHARE, LEAST_ROOM] = [0.5, 1 / 64];
/** Room that is given up beyond the need, since the need moves with the codes. */
const MARGIN = 1.25;

const CUT = 'Part of the bias was cut off, to fit the accumulator that starts from it.';

export interface BiasStart {
  /** [C]: the float model's. */
  bias: Float32Array;
  inputScale: number;
}

/** The solution's `bias` is what must be added to the layer's, whether or not the setting corrects it. */
export async function solveFromBias(
  problem: Problem,
  setting: Setting,
  { bias, inputScale }: BiasStart,
): Promise<Solution> {
  const {
    C,
    input: { K },
  } = problem;
  const register = budgetOf(setting)?.register ?? { min: -Infinity, max: Infinity };
  const leastScale = (value: number): number => Math.abs(value) / (inputScale * BIAS_SHARE * register.max);
  const reserve = { room: new Float32Array(C).fill(1), leastScales: bias.map(leastScale) };

  for (let attempt = 1; ; attempt++) {
    const [solution] = await solve(problem, [{ ...setting, reserve }], true);
    const tile = tileSize(setting, K);
    const tiles = tileSums({ values: (solution.codes as Int8Array).subarray(0, tile * C), C, tile }).map(
      (boundOf(setting) as Bound).worstCase,
    );
    const [change, sums] = [setting.biasCorrection ? solution.bias : new Float32Array(C), solution.sums];
    let fits = true;
    const startCodes = tiles.map(({ min, max }, c) => {
      const [unit, wanted] = [inputScale * solution.scales[c], Math.fround(bias[c] + change[c])];
      const code = wanted / unit;
      // The file holds the bias in float32, whose rounding may move a large code.
      const slip = Math.abs(code) * 2 ** -21;
      const kept = Math.min(
        Math.max(code, Math.min(0, register.min - min + slip)),
        Math.max(0, register.max - max - slip),
      );
      if (kept !== code) {
        fits = false;
        reserve.leastScales[c] = Math.max(reserve.leastScales[c], leastScale(wanted));
        const need = Math.min(BIAS_SHARE, Math.abs(code) / register.max);
        reserve.room[c] = Math.max(LEAST_ROOM, Math.min(1 - MARGIN * need, reserve.room[c] - (MARGIN - 1) * need));
        // What the last attempt still cannot hold is cut off the bias.
        change[c] = Math.trunc(kept) * unit - bias[c];
      }
      const start = Math.round(Math.fround(bias[c] + change[c]) / unit);
      [sums.min, sums.max] = [Math.min(sums.min, start + min), Math.max(sums.max, start + max)];
      return start;
    });
    if (fits || attempt === ATTEMPTS)
      return { ...solution, bias: change, startCodes, notes: fits ? solution.notes : [...solution.notes, CUT] };
  }
}
