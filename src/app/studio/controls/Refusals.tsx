import type { ReactNode } from 'react';
import { groupBy } from '../../../base/collections';
import { sentence } from '../../format';
import { changeRecipe, refusalOf, useStudio } from '../../state/studio';
import { remedyFor, type Patch } from './remedies';

/** A function that says why a change to the recipe is refused, or null. */
export function useRefusal(): (patch: Patch) => string | null {
  const recipe = useStudio((state) => state.recipe);
  return (patch) => refusalOf({ ...recipe, ...patch });
}

function subject([first, ...others]: string[]): string {
  if (others.length === 0) return `“${first}” is`;
  return `“${first}” and ${others.length === 1 ? `“${others[0]}”` : `${others.length} more`} are`;
}

/** Why some of these options are off, each kind of reason once, with a button that turns them on. */
export function Refusals({ options }: { options: { label: string; patch: Patch }[] }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const refused = options.flatMap(({ label, patch }) => {
    const reason = refusalOf({ ...recipe, ...patch });
    if (!reason) return [];
    // Reasons that differ only in a format's name or in a number are of one kind.
    const kind = reason.replace(patch.weights ?? patch.activations ?? '', '').replace(/\d+/g, '');
    const remedy = remedyFor(recipe, patch);
    // The button stands in for a reason's own advice about the limit.
    return { label, reason: remedy ? reason.replace(/;[^;]*unconstrained$/, '') : reason, kind, remedy };
  });
  if (refused.length === 0) return null;
  return (
    <details className="refusals">
      <summary className="hint">Why {subject(refused.map(({ label }) => label))} off</summary>
      {groupBy(refused, ({ remedy }) => remedy?.label ?? '').map((group) => {
        const [{ remedy }] = group;
        return (
          <div key={remedy?.label ?? ''} className="refusal">
            {groupBy(group, ({ kind }) => kind).map((alike) => (
              <p key={alike[0].kind} className="hint">
                {sentence(`${subject(alike.map(({ label }) => label))} unavailable: ${alike[0].reason}`)}
              </p>
            ))}
            {remedy && (
              <button type="button" onClick={() => changeRecipe(remedy.patch)}>
                {remedy.label}
              </button>
            )}
          </div>
        );
      })}
    </details>
  );
}
