import type { ReactNode } from 'react';
import { figureText } from '../../../tasks/figure-text';
import { METRICS } from '../../../tasks/metric-table';
import { byteSize, sentence } from '../../format';
import { TaskBar } from '../../shell/TaskBar';
import type { Saving } from './saving';

/** How a download is going, or what it held. */
export function Saved({ saving: { task, outcome, cancel } }: { saving: Saving }): ReactNode {
  const saved = outcome && 'saved' in outcome ? outcome.saved : null;
  return (
    <>
      {task && <TaskBar task={task} onCancel={cancel} />}
      <div role="status">
        {outcome && 'failure' in outcome && <p className="failure">{sentence(outcome.failure)}</p>}
        {saved && (
          <p className="saved">
            Saved {saved.name}, {byteSize(saved.bytes)}. {saved.verdict}{' '}
            {saved.metric &&
              `${METRICS[saved.metric.name].label} in this file’s own arithmetic: ${figureText(saved.metric).quantized}.`}
          </p>
        )}
        {saved?.notes.map((note) => (
          <p key={note} className="caution">
            {note}
          </p>
        ))}
      </div>
    </>
  );
}
