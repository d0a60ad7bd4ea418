import type { ReactNode } from 'react';
import { FORMAT_INFO } from '../../../export/catalog';
import { TARGET_NAMES, type TargetName } from '../../../recipe/export-formats';
import { parseRecipe } from '../../../recipe/parse';
import type { Recipe } from '../../../recipe/recipe';
import { targetFields, TARGETS } from '../../../recipe/targets';
import { sentence } from '../../format';
import { changeRecipe, refusalOf, START_P, useStudio } from '../../state/studio';
import { useRefusals } from '../exports/saving';

/** A fresh recipe for the target, with the P and T that the user has set where it leaves them open. */
function recipeFor(target: TargetName | null, { accumulator, tile, target: earlier }: Recipe): Recipe {
  const isOwn = accumulator !== null && accumulator !== targetFields(earlier).accumulator;
  return parseRecipe({ auto: true, accumulator: isOwn ? accumulator : START_P, tile, ...targetFields(target) });
}

/** Says at once if the target's format cannot hold this model. */
function Outlook({ recipe, target }: { recipe: Recipe; target: TargetName }): ReactNode {
  const { format, runsOn } = TARGETS[target];
  const refusal = useRefusals(recipe, format).refusals?.[format];
  return (
    <p className={refusal ? 'caution' : 'hint'} data-testid="outlook">
      {refusal ? sentence(`It cannot be exported: ${refusal}`) : `For ${runsOn}. Format: ${FORMAT_INFO[format].label}.`}
    </p>
  );
}

export function TargetPicker(): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const choose = (value: string): void =>
    changeRecipe(recipeFor(TARGET_NAMES.find((name) => name === value) ?? null, recipe));
  return (
    <>
      <label className="line">
        Target
        <select value={recipe.target ?? ''} onChange={({ target }) => choose(target.value)}>
          <option value="">Standard ONNX</option>
          {TARGET_NAMES.map((name) => (
            <option key={name} value={name} disabled={refusalOf(recipeFor(name, recipe)) !== null}>
              {TARGETS[name].label}
            </option>
          ))}
        </select>
      </label>
      {recipe.target && <Outlook recipe={recipe} target={recipe.target} />}
    </>
  );
}
