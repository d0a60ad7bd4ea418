import type { ReactNode } from 'react';
import { counted } from '../format';
import { TaskBar } from '../shell/TaskBar';
import { recipeKey, runKey } from '../state/plan';
import { cancelWork, resumeWork, ROUND } from '../state/scheduler';
import { isLong, useStudio } from '../state/studio';
import { useSweep } from '../state/sweep';

/** The running work, or the way to go on with it. */
export function Activity(): ReactNode {
  const task = useStudio((state) => state.task);
  const unmeasured = useStudio((state) => state.unmeasured);
  const measured = useStudio((state) => state.reports.size);
  const sweeping = useSweep((state) => state.task !== null);
  const long = useStudio((state) => isLong(state.estimate));
  const unfinished = useStudio(
    ({ held, recipe, curves }) =>
      (!long && (!held || runKey(held.report) !== recipeKey(recipe))) ||
      Object.values(curves).some(({ stale }) => stale),
  );
  if (task) return <TaskBar task={task} onCancel={cancelWork} />;
  return (
    <div className="task">
      <span className="muted">
        {counted(measured, 'point')} measured{long && '; runs are long, so only this method is previewed'}
        {sweeping && '; a sweep is running'}
      </span>
      {(unfinished || unmeasured > 0) && (
        <button onClick={resumeWork}>{unfinished ? 'Go on' : `Measure ${Math.min(ROUND, unmeasured)} more`}</button>
      )}
    </div>
  );
}

export function Failure(): ReactNode {
  const failure = useStudio((state) => state.failure);
  if (!failure) return null;
  return (
    <div className="banner error" role="alert">
      <p>{failure}</p>
      <button onClick={resumeWork}>Try again</button>
    </div>
  );
}
