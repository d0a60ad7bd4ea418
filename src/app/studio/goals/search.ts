import { useEffect, useRef, useState } from 'react';
import { messageOf } from '../../../base/errors';
import type { Job } from '../../../base/job';
import type { Recipe } from '../../../recipe/recipe';
import { workerTasks } from '../../engine/bridge';
import type * as tasks from '../../engine/tasks/goals';
import { cancelWork, resumeWork } from '../../state/scheduler';
import { changeRecipe, holdRun, type Results } from '../../state/studio';
import { timeTask, type Task } from '../../state/task';
import { useWorkspace } from '../../state/workspace';

export const goalTasks = workerTasks<typeof tasks>('goals');

/** A recipe to load into the studio, if one was found, and what to tell the user. */
interface Outcome {
  recipe: Recipe | null;
  conclusion: string;
  held?: Results['held'];
}

export interface Search {
  task: Task | null;
  outcome: Outcome | null;
  start: (label: string, work: (job: Required<Job>) => Promise<Outcome>) => void;
  cancel: () => void;
}

/** One search at a time, while the studio's own work waits. It ends with its component, or when other files open. */
export function useSearch(): Search {
  const [task, setTask] = useState<Task | null>(null);
  const [outcome, setOutcome] = useState<Outcome | null>(null);
  const controller = useRef<AbortController | null>(null);
  const opened = useWorkspace((state) => state.opened);
  useEffect(() => () => controller.current?.abort(), [opened]);

  const start: Search['start'] = (label, work) => {
    const { signal } = (controller.current = new AbortController());
    const at = timeTask();
    const finish = (result: Outcome): void => {
      const shown: Outcome = signal.aborted
        ? { recipe: null, conclusion: 'Cancelled. The recipe is unchanged.' }
        : result;
      setTask(null);
      setOutcome(shown);
      if (shown.held) holdRun(shown.held);
      if (shown.recipe) changeRecipe(shown.recipe);
      resumeWork();
    };
    cancelWork();
    setOutcome(null);
    setTask(at(label, 0));
    work({ signal, onProgress: ({ fraction }) => setTask(at(label, fraction)) }).then(finish, (error: unknown) =>
      finish({ recipe: null, conclusion: messageOf(error) }),
    );
  };
  return { task, outcome, start, cancel: () => controller.current?.abort() };
}

/** The value of a text box, or why it has none. */
export function readBox(text: string, parse: (text: string) => number): { value: number | null; fault: string | null } {
  try {
    return { value: parse(text), fault: null };
  } catch (error) {
    return { value: null, fault: messageOf(error) };
  }
}
