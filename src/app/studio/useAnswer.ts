import { useEffect, useState } from 'react';
import { messageOf } from '../../base/errors';
import type { Job } from '../../base/job';
import { pauseNeighbours } from '../state/scheduler';
import { useWorkspace } from '../state/workspace';

/** `show` puts up a part of the answer while the rest is on its way. */
export type Question<T> = (job: Job, show: (partial: T) => void) => Promise<T>;

export interface Answer<T> {
  value?: T;
  failure?: string;
  done?: boolean;
}

/** Asks the worker again whenever the question or the open files change. Empty until this very question is answered. */
export function useAnswer<T>(question: Question<T> | null): Answer<T> {
  const opened = useWorkspace((state) => state.opened);
  const [last, setLast] = useState<{ question: Question<T>; opened: unknown; answer: Answer<T> } | null>(null);
  useEffect(() => {
    if (!question) return;
    const controller = new AbortController();
    const give = (answer: Answer<T>): void => {
      if (controller.signal.aborted) return;
      setLast({ question, opened, answer });
      // Parts come by a channel of their own, and may trail the whole.
      if (answer.done) controller.abort();
    };
    pauseNeighbours();
    question({ signal: controller.signal }, (value) => give({ value })).then(
      (value) => give({ value, done: true }),
      (error: unknown) => give({ failure: messageOf(error), done: true }),
    );
    return () => controller.abort();
  }, [question, opened]);
  return last?.question === question && last.opened === opened ? last.answer : {};
}
