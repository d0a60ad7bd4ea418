import { useEffect, type ReactNode } from 'react';
import { sentence } from '../../format';
import { TaskBar } from '../../shell/TaskBar';
import { recipeKey } from '../../state/plan';
import { useStudio } from '../../state/studio';
import type { ViewProps } from '../view-props';
import { LayerCard } from './LayerCard';
import { SimulationCard } from './SimulationCard';
import { cancel, findRequiredBits, useOverflow } from './store';
import './overflow.css';

/** A slider that is still moving starts no work. */
const SETTLE_MS = 300;

export default function Overflow({ model }: ViewProps): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const { required, task, failure } = useOverflow();
  const limited = recipe.accumulator !== null;
  const current = required !== null && recipeKey(required.recipe) === recipeKey(recipe);

  useEffect(() => {
    const known = useOverflow.getState().required;
    if (!limited || (known && recipeKey(known.recipe) === recipeKey(recipe))) return cancel;
    const timer = setTimeout(() => findRequiredBits(recipe), SETTLE_MS);
    return () => {
      clearTimeout(timer);
      cancel();
    };
  }, [recipe, limited, model]);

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
          <button onClick={() => findRequiredBits(recipe)}>Quantize both models</button>
        )}
      </div>
      {required && <SimulationCard recipe={recipe} ready={current && !task} />}
      {required && <LayerCard required={required} stale={!current} />}
    </div>
  );
}
