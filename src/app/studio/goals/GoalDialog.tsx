import { Dialog } from 'radix-ui';
import type { ReactNode } from 'react';
import { TaskBar } from '../../shell/TaskBar';
import './goals.css';
import type { Search } from './search';

interface Props {
  title: string;
  description: string;
  primary?: boolean;
  children: ReactNode;
}

/** A button, and the dialog that it opens. The children exist only while it is open. */
export function GoalDialog({ title, description, primary, children }: Props): ReactNode {
  return (
    <Dialog.Root>
      <Dialog.Trigger className={primary ? 'primary' : undefined}>{title}</Dialog.Trigger>
      <Dialog.Portal>
        <Dialog.Overlay className="goal-overlay">
          {/* A stray click beside the dialog should not end a long search. */}
          <Dialog.Content className="card goal" onInteractOutside={(event) => event.preventDefault()}>
            <div className="line">
              <Dialog.Title>{title}</Dialog.Title>
              <Dialog.Close>Close</Dialog.Close>
            </div>
            <Dialog.Description className="muted">{description}</Dialog.Description>
            {children}
          </Dialog.Content>
        </Dialog.Overlay>
      </Dialog.Portal>
    </Dialog.Root>
  );
}

export function SearchStatus({ search: { task, outcome, cancel } }: { search: Search }): ReactNode {
  return (
    <>
      {task && <TaskBar task={task} onCancel={cancel} />}
      <div role="status">
        {outcome && (
          <p className={outcome.recipe ? 'verdict good' : 'verdict bad'}>
            {outcome.conclusion} {outcome.recipe && 'It is now the studio’s recipe.'}
          </p>
        )}
      </div>
      {outcome?.recipe && <Dialog.Close className="primary">See it in the studio</Dialog.Close>}
    </>
  );
}
