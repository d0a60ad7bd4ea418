import type { Grid } from '../../numerics/grid';
import type { Storage } from '../backend';
import type { Scope } from '../scope';

const HEADER = 5;
const MAX_LEVELS = 256;
const FLOAT_MAX = 3.4028234e38;

/** What a shader takes to read a value, divide it and search the thresholds. */
export const ROUNDING_STEPS = 16;

/** A grid on the device, as `Grid` in shaders/include/grid.wgsl. Null gives a stand-in that is not to be read. */
export function gridTable(scope: Scope, grid: Grid | null): Storage {
  const table = new Float32Array(HEADER + 2 * MAX_LEVELS);
  if (grid) {
    const rule = grid.format.scale;
    const power = 'shift' in rule ? [rule.kind === 'floor' ? 1 : 2, rule.shift, rule.lowest, rule.highest] : [];
    table.set([grid.levels.length, ...power]);
    table.fill(FLOAT_MAX, HEADER, HEADER + MAX_LEVELS).set(grid.thresholds, HEADER);
    table.set(grid.levels, HEADER + MAX_LEVELS);
  }
  return scope.upload(table).storage;
}
