import { useLayoutEffect, useState, type ReactNode } from 'react';
import type { Layer } from '../../../model/types';
import { ACTIVATION_FORMATS, WEIGHT_FORMATS } from '../../../numerics/formats';
import { conflictIn } from '../../../recipe/conflicts';
import { skipReason } from '../../../recipe/plan';
import type { Recipe } from '../../../recipe/recipe';
import { formatsOf, overrideFor, withOverrides, type Override } from '../../../studies/goals/overrides';
import type { ModelSummary } from '../../engine/protocol';
import { counted } from '../../format';
import { changeRecipe, useStudio } from '../../state/studio';

type Field = 'weights' | 'activations';

const OPTIONS: Record<Field, readonly string[]> = {
  weights: WEIGHT_FORMATS,
  activations: ACTIVATION_FORMATS,
};

/** The layer's override once `field` is set to `value`; the empty value follows the recipe again. */
function edited(recipe: Recipe, name: string, field: Field, value: string): Override | null {
  if (field === 'weights' && value === 'float') return 'float';
  const { weights, activations, ...rest } = formatsOf(recipe.overrides, name);
  const set = Object.entries({ weights, activations, ...rest, [field]: value }).filter(([, format]) => format);
  return set.length > 0 ? Object.fromEntries(set) : null;
}

/** Two cells of the layer table. The `last` layer that is quantized cannot be left in float. */
export function LayerFormats({ layer, last }: { layer: Layer; last: boolean }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  // A deep model has hundreds of these menus, so only one that is in use lists its formats.
  const [inUse, setInUse] = useState(false);
  const { name } = layer;
  const floatByDefault = skipReason(layer, { ...recipe, overrides: {} }) !== null;
  const leftFloat = overrideFor(recipe.overrides, name) === 'float';
  const refused = (override: Override | null): boolean => {
    const alone = { ...recipe, overrides: withOverrides({}, [[name, override]]) };
    return conflictIn(alone) !== null || (last && skipReason(layer, alone) !== null);
  };
  return (['weights', 'activations'] as const).map((field) => {
    // A lookup has no activations, and a float layer has none to quantize.
    if (field === 'activations' && (layer.op === 'Gather' || skipReason(layer, recipe))) return <td key={field} />;
    const value = leftFloat ? 'float' : (formatsOf(recipe.overrides, name)[field] ?? '');
    const inherited = field === 'weights' && floatByDefault ? 'float' : recipe[field];
    const choose = (format: string): void =>
      changeRecipe({ overrides: withOverrides(recipe.overrides, [[name, edited(recipe, name, field, format)]]) });
    return (
      <td key={field}>
        <select
          className={value ? 'format own' : 'format'}
          aria-label={`${name}: ${field}`}
          title={value || inherited}
          value={value}
          onPointerDown={() => setInUse(true)}
          onFocus={() => setInUse(true)}
          onBlur={() => setInUse(false)}
          onChange={(event) => choose(event.target.value)}
        >
          {(inUse ? ['', ...OPTIONS[field]] : [value]).map((format) => (
            <option key={format} value={format} disabled={inUse && refused(edited(recipe, name, field, format))}>
              {format || `(${inherited})`}
            </option>
          ))}
        </select>
        {value.startsWith('bbq') && <p className="caution">BBQ is meant for training.</p>}
      </td>
    );
  });
}

export function ResetOverrides(): ReactNode {
  const count = useStudio(({ recipe }) => Object.keys(recipe.overrides).length);
  return count > 0 && <button onClick={() => changeRecipe({ overrides: {} })}>Reset {counted(count, 'layer')}</button>;
}

/** Drops overrides that name layers of an earlier model, which the engine would refuse. */
export function useKnownOverrides({ layers }: ModelSummary): void {
  const overrides = useStudio(({ recipe }) => recipe.overrides);
  useLayoutEffect(() => {
    const names = new Set(layers.map(({ name }) => name));
    const known = Object.entries(overrides).filter(([name]) => names.has(name));
    if (known.length < Object.keys(overrides).length) changeRecipe({ overrides: Object.fromEntries(known) });
  }, [layers, overrides]);
}
