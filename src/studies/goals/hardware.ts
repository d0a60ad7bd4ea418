import type { Recipe } from '../../recipe/recipe';

export type HardwarePreset = Pick<Recipe, 'accumulator' | 'tile'> & { label: string };

/** Common accumulators, named by P and then T. */
export const HARDWARE: Record<string, HardwarePreset> = {
  '16x32': { label: '16-bit, tiles of 32', accumulator: 16, tile: 32 },
  '16x64': { label: '16-bit, tiles of 64', accumulator: 16, tile: 64 },
  '16x128': { label: '16-bit, tiles of 128', accumulator: 16, tile: 128 },
  '16': { label: 'One 16-bit register', accumulator: 16, tile: null },
  '24': { label: 'One 24-bit register', accumulator: 24, tile: null },
  '32': { label: 'One 32-bit register', accumulator: 32, tile: null },
};

export function hardwareFields(name: string): Pick<Recipe, 'accumulator' | 'tile'> {
  const { accumulator, tile } = HARDWARE[name];
  return { accumulator, tile };
}

/** The name of the preset with the recipe's P and T, if there is one. */
export function hardwareOf({ accumulator, tile }: Recipe): string | undefined {
  return Object.keys(HARDWARE).find((key) => HARDWARE[key].accumulator === accumulator && HARDWARE[key].tile === tile);
}
