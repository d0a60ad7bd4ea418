import { CONSTRAINT_INFO, CONSTRAINTS, METHOD_INFO, METHODS } from '../../../methods/catalog';
import { ACTIVATION_FORMATS, INTEGER_BITS, integerFormat, WEIGHT_FORMATS } from '../../../numerics/formats';
import type { Recipe } from '../../../recipe/recipe';
import type { FurtherField, SweepGrid } from '../../../studies/sweep/grid';
import { P_RANGE } from '../../state/series';
import { START_P } from '../../state/studio';
import { SETTINGS } from '../controls/settings';

const TILES = [16, 32, 64, 128, 256];

export interface GridAxis {
  field: keyof SweepGrid;
  label: string;
  options: { value: unknown; label: string }[];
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
  const weights = new Set([...INTEGER_BITS.map((bits) => `int${bits}`), ...grid.weights]);
  const tiles = [...new Set([...TILES, recipe.tile, ...grid.tile, null])];
  const widths = Array.from({ length: P_RANGE.max - P_RANGE.min + 1 }, (_, i) => P_RANGE.min + i);
  const plain = (value: unknown): GridAxis['options'][number] => ({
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
    { field: 'weights', label: 'Weights M', options: [...weights].map(plain) },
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

export function valueLabel(field: FurtherField, value: unknown): string {
  const setting = SETTINGS[field];
  if (setting.kind === 'one') return (setting.options as Record<string, string>)[String(value)];
  return typeof value === 'boolean' ? (value ? 'On' : 'Off') : String(value ?? 'None');
}

/** Values worth trying, for the fields that have no list of their own. */
const USUAL: Partial<Record<FurtherField, unknown[]>> = {
  smoothing: [null, 0.25, 0.5, 0.75],
  hadamard: [null, 16, 32, 64, 128],
  blockSize: [null, 16, 32, 64, 128],
  stepFactor: [0.5, 1, 1.5, 2],
  damping: [null, 0.01, 0.1, 1],
  calibrationRows: [2048, 8192, 32768],
  seed: [0, 1, 2, 3, 4],
};

/** A further axis, or all formats in the place of the integers. */
export function furtherAxis(field: FurtherField | 'weights' | 'activations', chosen: unknown[]): GridAxis {
  if (field === 'weights' || field === 'activations') {
    const formats = field === 'weights' ? WEIGHT_FORMATS : ACTIVATION_FORMATS;
    return {
      field,
      label: field === 'weights' ? 'Weight formats' : 'Activation formats',
      options: formats.map((value) => ({ value, label: value })),
    };
  }
  const setting = SETTINGS[field];
  const own =
    setting.kind === 'one'
      ? Object.keys(setting.options)
      : setting.kind === 'pattern'
        ? setting.presets
        : [false, true];
  const values = new Set([...(USUAL[field] ?? own), ...chosen]);
  return {
    field,
    label: setting.label,
    options: [...values].map((value) => ({ value, label: valueLabel(field, value) })),
  };
}
