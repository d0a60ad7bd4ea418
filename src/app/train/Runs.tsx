import type { ReactNode } from 'react';
import { describePlan, scheduleOf } from '../../train/plan';
import { duration, fixed, NONE, significant } from '../format';
import { verdictTitle } from '../studio/Verdict';
import { download } from '../studio/download';
import { nameOf, RunIcon } from './series';
import { cancelRun, isActive, openInStudio, removeRun, togglePause, useTraining, type Run } from './store';

const STATUS = {
  waiting: 'Waiting',
  running: 'Running',
  paused: 'Paused',
  done: 'Done',
  diverged: 'Diverged',
  cancelled: 'Cancelled',
  failed: 'Failed',
};

function verdictOf({ outcome, checkpoints }: Run): string {
  const audit = outcome?.file && outcome.report.audit;
  if (audit?.accumulator) return verdictTitle(audit);
  const bits = checkpoints.at(-1)?.accumulatorBits;
  return bits ? `Needs ${bits} bits` : NONE;
}

function Actions({ run }: { run: Run }): ReactNode {
  const { plan, status, outcome } = run;
  if (isActive(run)) {
    return (
      <>
        {status !== 'waiting' && (
          <button onClick={() => togglePause(run)}>{status === 'paused' ? 'Resume' : 'Pause'}</button>
        )}
        <button onClick={() => cancelRun(run)}>Cancel</button>
      </>
    );
  }
  const stem = `${plan.network}-${describePlan(plan).toLowerCase().replace(/[ ,]+/g, '-')}`;
  const file = outcome?.file;
  return (
    <>
      {file && <button onClick={() => download(file, `${stem}.onnx`)}>Export ONNX</button>}
      {file && <button onClick={() => openInStudio(run, `${stem}.onnx`)}>Open in the studio</button>}
      {outcome && (
        <button onClick={() => download(new Blob([JSON.stringify(outcome.report, null, 2)]), `${stem}.json`)}>
          Report
        </button>
      )}
      <button onClick={() => removeRun(run)}>Remove</button>
    </>
  );
}

function Row({ run, text }: { run: Run; text: boolean }): ReactNode {
  const { plan, from, status, outcome, failure } = run;
  const last = run.checkpoints.at(-1);
  return (
    <tr>
      <th scope="row">
        <RunIcon run={run} /> {nameOf(run)}
        <p className="hint">
          Seed {plan.seed}, from {from === null ? 'scratch' : `run ${from}`}
        </p>
        {failure && <p className="caution">{failure}</p>}
      </th>
      <td>
        {STATUS[status]}
        {status === 'done' && outcome && `, ${duration(outcome.report.seconds)}`}
        {isActive(run) && <progress aria-label="Steps" value={last?.step ?? 0} max={scheduleOf(plan).steps} />}
      </td>
      <td>{last ? fixed(last.loss, 3) : NONE}</td>
      <td>{last ? (text ? significant(last.metric, 4) : fixed(100 * last.metric, 1)) : NONE}</td>
      <td>{verdictOf(run)}</td>
      <td>
        <div className="buttons">
          <Actions run={run} />
        </div>
      </td>
    </tr>
  );
}

export function Runs(): ReactNode {
  const { runs, data } = useTraining();
  if (runs.length === 0) return null;
  const text = data?.kind === 'text';
  return (
    <section className="card" aria-label="Runs">
      <header>
        <h2>Runs</h2>
        <p className="hint">
          A float run opens in the studio with its samples, ready to be quantized. A quantized one opens in the audit.
          Loading other data clears the runs.
        </p>
      </header>
      <div className="scroller" tabIndex={0} role="group" aria-label="Table of runs">
        <table>
          <thead>
            <tr>
              {['Run', 'Status', 'Loss', text ? 'Perplexity' : 'Top-1 %', 'Accumulator', 'Actions'].map((label) => (
                <th key={label} scope="col">
                  {label}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {runs.map((run) => (
              <Row key={run.id} run={run} text={text} />
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
