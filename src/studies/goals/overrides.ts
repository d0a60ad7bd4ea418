import type { Recipe } from '../../recipe/recipe';

export type Overrides = Recipe['overrides'];
export type Override = Overrides[string];

export function overrideFor(overrides: Overrides, name: string): Override | null {
  return Object.hasOwn(overrides, name) ? overrides[name] : null;
}

/** Sets the overrides of some layers; null removes one. Names are sorted, so that equal recipes serialize alike. */
export function withOverrides(overrides: Overrides, changes: [name: string, override: Override | null][]): Overrides {
  const merged = [...new Map([...Object.entries(overrides), ...changes])];
  const kept = merged.filter((entry): entry is [string, Override] => entry[1] !== null);
  return Object.fromEntries(kept.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The formats that a layer has of its own. */
export function formatsOf(overrides: Overrides, name: string): Exclude<Override, 'float'> {
  const override = overrideFor(overrides, name);
  return override === null || override === 'float' ? {} : override;
}
