import type { ReactNode } from 'react';
import { CONSTRAINT_INFO, CONSTRAINTS, hasOwnConstraint, METHOD_INFO, METHODS } from '../../../methods/catalog';
import type { Recipe } from '../../../recipe/recipe';
import type { ModelSummary } from '../../engine/protocol';
import { useStudio } from '../../state/studio';
import { MarkerIcon } from '../charts/Marker';
import { fitsByItself } from '../describe';
import { GoalSeek } from '../goals/GoalSeek';
import { ResetOverrides, useKnownOverrides } from '../goals/LayerFormats';
import { AutoChoice } from './AutoChoice';
import { FormatSettings, WidthControl } from './FormatControls';
import { Choices, type Option } from './inputs';
import { MoreSettings, Section } from './MoreSettings';
import { ACCUMULATOR_FIELDS } from './settings';
import { TargetPicker } from './TargetPicker';
import { AccumulatorControl, AccumulatorSettings, TileControl } from './Widths';

function constraintOptions(recipe: Recipe): Option[] {
  const option = (constraint: Recipe['constraint']): Option => ({
    label: CONSTRAINT_INFO[constraint].label,
    chosen: constraint === recipe.constraint,
    patch: { constraint },
  });
  if (!hasOwnConstraint(recipe.method)) return CONSTRAINTS.map(option);
  return [{ label: 'Built in', chosen: recipe.constraint !== 'naive', patch: { constraint: 'axe' } }, option('naive')];
}

function constraintHint({ accumulator, method, constraint }: Recipe): string {
  if (accumulator === null) return 'Keeps the sums within P bits. It applies once P is set.';
  if (fitsByItself({ method, constraint })) {
    return `${METHOD_INFO[method].label} keeps within P bits in its own way, and needs no other constraint.`;
  }
  return CONSTRAINT_INFO[constraint].summary;
}

export function Controls({ model }: { model: ModelSummary }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  useKnownOverrides(model);
  return (
    <aside className="controls" aria-label="Recipe">
      <div className="control">
        <TargetPicker />
      </div>
      <AccumulatorControl />
      <TileControl model={model} />
      <WidthControl field="weights" />
      <WidthControl field="activations" />
      {Object.keys(recipe.overrides).length > 0 && (
        <div className="control">
          <p className="hint">Formats set in the layer table take the place of M and N.</p>
          <ResetOverrides />
        </div>
      )}
      <AutoChoice />
      <GoalSeek />
      <Section title="Accumulator" fields={ACCUMULATOR_FIELDS}>
        <AccumulatorSettings />
      </Section>
      <Section title="Method">
        <div className="setting methods">
          <Choices
            label="Method"
            options={METHODS.map((method) => ({
              label: METHOD_INFO[method].label,
              icon: <MarkerIcon series={method} />,
              chosen: method === recipe.method,
              patch: { method },
            }))}
          />
          <p className="hint">{METHOD_INFO[recipe.method].summary}</p>
        </div>
        <fieldset className="setting" disabled={recipe.accumulator === null}>
          <legend>Constraint</legend>
          <Choices label="Constraint" options={constraintOptions(recipe)} />
          <p className="hint">{constraintHint(recipe)}</p>
        </fieldset>
      </Section>
      <Section title="Number formats">
        <FormatSettings />
      </Section>
      <MoreSettings />
    </aside>
  );
}
