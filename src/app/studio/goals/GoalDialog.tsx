import { Dialog } from 'radix-ui';
import type { ReactNode } from 'react';
import { ruinText } from '../../../engine/ruin';
import { sentence } from '../../format';
import { TaskBar } from '../../shell/TaskBar';
import { recipeKey } from '../../state/plan';
import { changeRecipe, useStudio } from '../../state/studio';
import './goals.css';
import type { Search } from './search';

interface Props {
  title: string;
  description: string;

  children: ReactNode;
}

/** A button, and the dialog that it opens. The children exist only while it is open. */
export function GoalDialog({ title, description, children }: Props): ReactNode {
  return (
    <Dialog.Root>
      <Dialog.Trigger>{title}</Dialog.Trigger>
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
  const found = outcome?.recipe;
  const isChosen = useStudio(({ recipe }) => !!found && recipeKey(recipe) === recipeKey(found));
  const ruin = useStudio(({ reports }) => found && reports.get(recipeKey(found))?.ruin);
  return (
    <>
      {task && <TaskBar task={task} onCancel={cancel} />}
      <div role="status">
        {outcome && (
          <p className={found && !ruin ? 'verdict good' : 'verdict bad'}>
            {sentence(outcome.conclusion)} {ruin && ruinText(ruin)[0]}{' '}
            {found && (isChosen ? 'It is now the studio’s recipe.' : 'The studio’s recipe has changed since.')}
          </p>
        )}
      </div>
      {found && (
        <Dialog.Close className="primary" onClick={() => changeRecipe(found)}>
          See it in the studio
        </Dialog.Close>
      )}
    </>
  );
}
