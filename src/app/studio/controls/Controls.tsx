import type { ReactNode } from 'react';
import { CONSTRAINT_INFO, CONSTRAINTS, METHOD_INFO, METHODS } from '../../../methods/catalog';
import type { ModelSummary } from '../../engine/protocol';
import { useStudio } from '../../state/studio';
import { MarkerIcon } from '../charts/Marker';
import { Choices } from './inputs';
import { MoreSettings } from './MoreSettings';
import { AccumulatorControl, ActivationControl, TileControl, WeightControl } from './Widths';

export function Controls({ model }: { model: ModelSummary }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  return (
    <aside className="controls" aria-label="Recipe">
      <div className="control">
        <h2 className="eyebrow">Method</h2>
        <Choices
          label="Method"
          options={METHODS.map((method) => ({
            label: METHOD_INFO[method].label,
            icon: <MarkerIcon series={method} />,
            chosen: method === recipe.method,
            patch: { method },
          }))}
        />
        <p className="hint summary">{METHOD_INFO[recipe.method].summary}</p>
      </div>
      <fieldset className="control" disabled={recipe.accumulator === null}>
        <h2 className="eyebrow">Constraint</h2>
        <Choices
          label="Constraint"
          options={CONSTRAINTS.map((constraint) => ({
            label: CONSTRAINT_INFO[constraint].label,
            chosen: constraint === recipe.constraint,
            patch: { constraint },
          }))}
        />
        <p className="hint summary">
          {recipe.accumulator === null
            ? 'Keeps the sums within P bits. It applies once P is set.'
            : CONSTRAINT_INFO[recipe.constraint].summary}
        </p>
      </fieldset>
      <WeightControl />
      <ActivationControl />
      <AccumulatorControl />
      <TileControl model={model} />
      <MoreSettings />
    </aside>
  );
}
