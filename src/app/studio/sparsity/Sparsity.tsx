import { useEffect, type ReactNode } from 'react';
import { PRUNE_SCORES } from '../../../methods/sparsity';
import type { Recipe } from '../../../recipe/recipe';
import { RUNS } from '../../../studies/pruning/orders';
import { obstacleIn } from '../../../studies/pruning/study';
import { sentence } from '../../format';
import { TaskBar } from '../../shell/TaskBar';
import { useStudio } from '../../state/studio';
import type { ViewProps } from '../view-props';
import { CollisionCard } from './CollisionCard';
import { LayerErrors } from './LayerErrors';
import { OrdersCard } from './OrdersCard';
import { SCORE_LABELS } from './labels';
import './sparsity.css';
import { cancel, compare, keyOfCollisions, keyOfRun, useSparsity, type Reports } from './store';

const PATTERNS = ['2:4', '4:8', '1:4', '25%', '50%', '75%'];

export default function Sparsity({ baseline }: ViewProps): ReactNode {
  const base = useStudio((state) => state.recipe);
  const state = useSparsity();
  const measured = useStudio(({ reports }) => reports);
  const sparsity = state.pattern ?? base.sparsity ?? PATTERNS[0];
  const recipe = { ...base, sparsity, pruneScore: state.score ?? base.pruneScore };
  const obstacle = obstacleIn(recipe);
  const reports: Reports = Object.fromEntries(RUNS.map((run) => [run, measured.get(keyOfRun(recipe, run))]));
  const collisions = state.collisions[keyOfCollisions(recipe)];
  const complete = collisions !== undefined && RUNS.every((run) => reports[run]);

  const key = keyOfRun(recipe, 'prune-first');
  useEffect(() => cancel, [key]);

  return (
    <div className="sparsity">
      <div className="pickers">
        <label>
          Pattern to compare
          <select value={sparsity} onChange={({ target }) => useSparsity.setState({ pattern: target.value })}>
            {[...new Set([...PATTERNS, base.sparsity ?? sparsity, sparsity])].map((pattern) => (
              <option key={pattern}>{pattern}</option>
            ))}
          </select>
        </label>
        <label>
          Score to compare
          <select
            value={recipe.pruneScore}
            onChange={({ target }) => useSparsity.setState({ score: target.value as Recipe['pruneScore'] })}
          >
            {PRUNE_SCORES.map((score) => (
              <option key={score} value={score}>
                {SCORE_LABELS[score]}
              </option>
            ))}
          </select>
        </label>
        {state.task ? (
          <TaskBar task={state.task} onCancel={cancel} />
        ) : (
          <button className="primary" disabled={obstacle !== null || complete} onClick={() => void compare(recipe)}>
            Measure both orders
          </button>
        )}
        <p className="hint">
          2:4 keeps two of every four consecutive weights of a channel; 50% prunes half of them, wherever they stand.
        </p>
      </div>
      {state.failure && (
        <p className="banner error" role="alert">
          {sentence(state.failure)}
        </p>
      )}
      {obstacle ? (
        <p className="card placeholder">{sentence(obstacle)}</p>
      ) : (
        <>
          <OrdersCard recipe={recipe} reports={reports} baseline={baseline} />
          <LayerErrors reports={reports} />
          {collisions && <CollisionCard collisions={collisions} recipe={recipe} />}
        </>
      )}
    </div>
  );
}
