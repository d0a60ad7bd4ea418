import type { ReactNode } from 'react';
import { describePlan, scheduleOf } from '../../train/plan';
import { duration, fixed, NONE, significant } from '../format';
import { emptiedNote, verdictTitle } from '../studio/Verdict';
import { download } from '../studio/download';
import type { Run } from './run';
import { nameOf, RunIcon } from './series';
import { cancelRun, isActive, openInStudio, removeRun, togglePause, useTraining } from './store';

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
  if (audit?.accumulator) return emptiedNote(audit) ?? verdictTitle(audit);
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
  const stem = `${plan.network}-${describePlan(plan).toLowerCase().replace(/[ ,]+/g, '-')}-run${run.id}`;
  const file = outcome?.file;
  return (
    <>
      {file && <button onClick={() => download(file, `${stem}.onnx`)}>Export ONNX</button>}
      {file && <button onClick={() => openInStudio(outcome, `${stem}.onnx`)}>Open in the studio</button>}
      {outcome && (
        <button onClick={() => download(new Blob([JSON.stringify(outcome.report, null, 2)]), `${stem}.json`)}>
          Report
        </button>
      )}
      <button onClick={() => removeRun(run)}>Remove</button>
    </>
  );
}

function Row({ run }: { run: Run }): ReactNode {
  const { plan, data, from, status, outcome, failure } = run;
  const score = (metric: number): string =>
    data.kind === 'text' ? `Perplexity ${significant(metric, 4)}` : `Top-1 ${fixed(100 * metric, 1)} %`;
  const last = run.checkpoints.at(-1);
  return (
    <tr>
      <th scope="row">
        <RunIcon run={run} /> {nameOf(run)}
        <p className="hint">
          {data.name}, seed {plan.seed}, from {from === null ? 'scratch' : `run ${from}`}
        </p>
        {failure && <p className="caution">{failure}</p>}
      </th>
      <td>
        {STATUS[status]}
        {status === 'done' && outcome && `, ${duration(outcome.report.seconds)}`}
        {isActive(run) && <progress aria-label="Steps" value={last?.step ?? 0} max={scheduleOf(plan).steps} />}
      </td>
      <td>{last ? fixed(last.loss, 3) : NONE}</td>
      <td>{last ? score(last.metric) : NONE}</td>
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
  const { runs } = useTraining();
  if (runs.length === 0) return null;

  return (
    <section className="card" aria-label="Runs">
      <header>
        <h2>Runs</h2>
        <p className="hint">
          A float run opens in the studio with its samples, ready to be quantized. A quantized one opens in the audit.
          Finished runs are kept in this browser.
        </p>
      </header>
      <div className="scroller" tabIndex={0} role="group" aria-label="Table of runs">
        <table>
          <thead>
            <tr>
              {['Run', 'Status', 'Loss', 'Held out', 'Accumulator', 'Actions'].map((label) => (
                <th key={label} scope="col">
                  {label}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {runs.map((run) => (
              <Row key={run.id} run={run} />
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
