import type { ReactNode } from 'react';
import { withoutFlags } from '../format';
import { cancelLoading, dismissMessage, showDataPanel, useWorkspace } from '../state/workspace';
import { FilePicker } from './FilePicker';
import { TaskBar } from './TaskBar';

/** Files being opened, or why they were not. It stays in view, since a drop can land anywhere on the page. */
export function Status(): ReactNode {
  const loading = useWorkspace((state) => state.loading);
  const message = useWorkspace((state) => state.message);
  const pending = useWorkspace((state) => state.pending);
  const reason = useWorkspace((state) => state.pendingReason);
  return (
    <section className="status" aria-label="Status" hidden={!loading && !message}>
      {loading && (
        <div className="banner">
          <TaskBar task={loading} onCancel={cancelLoading} />
        </div>
      )}
      {message && (
        <div className={`banner ${message.kind}`} role="alert">
          <p>
            {withoutFlags(message.text)}
            {pending && reason !== message.text && (
              <span className="waiting">Still waiting: {withoutFlags(reason)}</span>
            )}
          </p>
          {message.action && (
            <button className="primary" onClick={message.action.run}>
              {message.action.label}
            </button>
          )}
          {pending && <FilePicker>Add the file</FilePicker>}
          {(pending?.calibration ?? pending?.evaluation) && (
            <button onClick={() => showDataPanel(true)}>Set options</button>
          )}
          <button onClick={dismissMessage}>Dismiss</button>
        </div>
      )}
    </section>
  );
}
