import { useEffect, useRef, useState } from 'react';
import { messageOf } from '../../../base/errors';
import type { Job } from '../../../base/job';
import type { ExportFormat } from '../../../recipe/export-formats';
import type { Recipe } from '../../../recipe/recipe';
import { workerTasks } from '../../engine/bridge';
import type * as tasks from '../../engine/tasks/exports';
import { timeTask, type Task } from '../../state/task';
import { useWorkspace } from '../../state/workspace';
import { download } from '../download';

export const exportTasks = workerTasks<typeof tasks>('exports');

export function sourceFiles(): Parameters<typeof tasks.refusals>[2] {
  return useWorkspace.getState().opened?.selection.model ?? [];
}

/** Why each format does not apply to the recipe. Both are null until the worker has answered. */
export function useRefusals(
  recipe: Recipe,
  only?: ExportFormat,
): { refusals: tasks.Refusals | null; failure: string | null } {
  const opened = useWorkspace((state) => state.opened);
  const [answer, setAnswer] = useState<ReturnType<typeof useRefusals>>({ refusals: null, failure: null });
  useEffect(() => {
    let wanted = true;
    exportTasks.refusals({}, recipe, sourceFiles(), only).then(
      (refusals) => wanted && setAnswer({ refusals, failure: null }),
      (error: unknown) => wanted && setAnswer({ refusals: null, failure: messageOf(error) }),
    );
    return () => void (wanted = false);
  }, [recipe, only, opened]);
  return answer;
}

export interface Saving {
  task: Task | null;
  outcome: { saved: Omit<tasks.Download, 'blob'> & { bytes: number } } | { failure: string } | null;
  save: (write: (job: Job) => Promise<tasks.Download>) => void;
  cancel: () => void;
}

/** One download at a time. It ends with its component. */
export function useSaving(): Saving {
  const [state, setState] = useState<Pick<Saving, 'task' | 'outcome'>>({ task: null, outcome: null });
  const running = useRef<AbortController | null>(null);
  useEffect(() => () => running.current?.abort(), []);

  const save: Saving['save'] = (write) => {
    running.current?.abort();
    const { signal } = (running.current = new AbortController());
    const at = timeTask();
    const show = (next: Partial<typeof state>): void => {
      if (!signal.aborted) setState({ task: null, outcome: null, ...next });
    };
    show({ task: at('Writing', 0) });
    write({ signal, onProgress: ({ fraction }) => show({ task: at('Writing', fraction) }) }).then(
      ({ blob, ...about }) => {
        if (!signal.aborted) download(blob, about.name);
        show({ outcome: { saved: { ...about, bytes: blob.size } } });
      },
      (error: unknown) => show({ outcome: { failure: messageOf(error) } }),
    );
  };
  const cancel = (): void => {
    running.current?.abort();
    setState({ task: null, outcome: null });
  };
  return { ...state, save, cancel };
}
