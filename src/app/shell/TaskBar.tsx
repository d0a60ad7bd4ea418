import type { ReactNode } from 'react';
import { duration } from '../format';
import type { Task } from '../state/task';

export function TaskBar({ task, onCancel }: { task: Task; onCancel: () => void }): ReactNode {
  return (
    <div className="task">
      <span>{task.label}</span>
      <progress value={task.fraction} aria-label={task.label} />
      <span className="left muted">{task.secondsLeft !== null && `${duration(task.secondsLeft)} left`}</span>
      {/* The second click of a double click on Start lands here. */}
      <button onClick={({ detail }) => detail < 2 && onCancel()}>Cancel</button>
    </div>
  );
}
