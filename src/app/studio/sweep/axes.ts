import { CONSTRAINT_INFO, CONSTRAINTS, METHOD_INFO, METHODS } from '../../../methods/catalog';
import { INTEGER_BITS, integerFormat } from '../../../numerics/formats';
import type { Recipe } from '../../../recipe/recipe';
import type { SweepGrid } from '../../../studies/sweep/grid';
import { P_RANGE } from '../../state/plan';
import { START_P } from '../../state/studio';

const TILES = [16, 32, 64, 128, 256];

export interface GridAxis {
  field: keyof SweepGrid;
  label: string;
  options: { value: SweepGrid[keyof SweepGrid][number]; label: string }[];
}

export function tileLabel(tile: number | null): string {
  return tile === null ? 'No tiles' : String(tile);
}

/** The grid that is offered before anything is picked: the current recipe and its surroundings. */
export function suggestedGrid(recipe: Recipe): SweepGrid {
  const P = recipe.accumulator ?? START_P;
  const widths = [P - 2, P - 1, P, P + 1].filter((width) => width >= P_RANGE.min && width <= P_RANGE.max);
  const prefix = integerFormat(recipe.activations)?.signed ? 'int' : 'uint';
  return {
    method: [recipe.method],
    constraint: ['axe'],
    weights: ['int3', 'int4', 'int5'],
    activations: [`${prefix}5`, `${prefix}6`, `${prefix}8`],
    accumulator: widths,
    tile: [recipe.tile],
  };
}

/** What can be picked. Values that are in the grid stay on offer whatever the recipe becomes. */
export function gridAxes(grid: SweepGrid, recipe: Recipe): GridAxis[] {
  const prefix = integerFormat(recipe.activations)?.signed ? 'int' : 'uint';
  const activations = new Set([...INTEGER_BITS.map((bits) => `${prefix}${bits}` as const), ...grid.activations]);
  const tiles = [...new Set([...TILES, recipe.tile, ...grid.tile, null])];
  const widths = Array.from({ length: P_RANGE.max - P_RANGE.min + 1 }, (_, i) => P_RANGE.min + i);
  const plain = (value: SweepGrid[keyof SweepGrid][number]): GridAxis['options'][number] => ({
    value,
    label: String(value),
  });
  return [
    {
      field: 'method',
      label: 'Methods',
      options: METHODS.map((value) => ({ value, label: METHOD_INFO[value].label })),
    },
    {
      field: 'constraint',
      label: 'Constraints',
      options: CONSTRAINTS.map((value) => ({ value, label: CONSTRAINT_INFO[value].label })),
    },
    { field: 'weights', label: 'Weights M', options: INTEGER_BITS.map((bits) => plain(`int${bits}`)) },
    { field: 'activations', label: 'Activations N', options: [...activations].map(plain) },
    { field: 'accumulator', label: 'Accumulator P', options: widths.map(plain) },
    {
      field: 'tile',
      label: 'Tile T',
      options: tiles
        .sort((a, b) => (a ?? Infinity) - (b ?? Infinity))
        .map((value) => ({ value, label: tileLabel(value) })),
    },
  ];
}
