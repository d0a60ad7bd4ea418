import { useEffect, type ReactNode } from 'react';
import { sentence } from '../../format';
import { TaskBar } from '../../shell/TaskBar';
import { recipeKey } from '../../state/plan';
import { isLong, useStudio } from '../../state/studio';
import type { ViewProps } from '../view-props';
import { LayerCard } from './LayerCard';
import './overflow.css';
import { SimulationCard } from './SimulationCard';
import { cancel, study, useOverflow } from './store';

/** A slider that is still moving starts no work. */
const SETTLE_MS = 300;

export default function Overflow({ model }: ViewProps): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const { required, task, failure } = useOverflow();
  const limited = recipe.accumulator !== null;
  const current = required !== null && recipeKey(required.recipe) === recipeKey(recipe);

  const isQuick = useStudio(({ estimate }) => estimate !== null && !isLong(estimate));

  useEffect(() => {
    const known = useOverflow.getState().simulatedFor;
    if (!limited || !isQuick || (known && recipeKey(known) === recipeKey(recipe))) return cancel;
    const timer = setTimeout(() => study(recipe), SETTLE_MS);
    return () => {
      clearTimeout(timer);
      cancel();
    };
  }, [recipe, limited, isQuick, model]);

  if (!limited) {
    return <p className="card placeholder">Set an accumulator width P to see what overflows it.</p>;
  }
  return (
    <div className="overflow">
      {failure && (
        <p className="banner error" role="alert">
          {sentence(failure)}
        </p>
      )}
      <div className="standing">
        {task ? (
          <TaskBar task={task} onCancel={cancel} />
        ) : current ? (
          <p className="muted">“Constrained” is this recipe. “Unconstrained” is the same with no accumulator limit.</p>
        ) : (
          <button onClick={() => study(recipe)}>Simulate both models</button>
        )}
      </div>
      <SimulationCard recipe={recipe} ready={current} />
      {required && <LayerCard required={required} stale={!current} />}
    </div>
  );
}
