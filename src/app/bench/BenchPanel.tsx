import { useEffect, useRef, useState, type ReactNode } from 'react';
import { messageOf } from '../../base/errors';
import { tableOf, verdictOf, type Row } from '../../bench/rows';
import { SUITES, type Suite } from '../../bench/suites';
import { CopyButton } from '../shell/CopyButton';
import { useKept } from '../state/kept';
import '../styles/studio.css';
import './bench.css';
import { describeMachine, runBenchmark } from './runner';

const ALL = Object.keys(SUITES) as Suite[];

function Results({ machine, rows }: { machine: string; rows: Row[] }): ReactNode {
  return (
    <section className="card" aria-label="Results">
      <header>
        <h2>Results</h2>
        <CopyButton text={() => `${machine}\n\n${tableOf(rows)}\n`}>Copy the result</CopyButton>
        <p className="hint">{machine}</p>
      </header>
      <div className="scroller" tabIndex={0} role="group" aria-label="Results table">
        <table>
          <thead>
            <tr>
              <th scope="col">Work</th>
              <th scope="col">Measured</th>
              <th scope="col">Target</th>
            </tr>
          </thead>
          <tbody>
            {rows.map((row) => (
              <tr key={row.work}>
                <th scope="row">{row.work}</th>
                <td>{row.reading}</td>
                <td className={row.target?.met === false ? 'missed' : 'met'}>{verdictOf(row)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}

export default function BenchPanel(): ReactNode {
  const [picked, setPicked] = useKept('benchmarks', ALL.join(' '));
  const chosen = ALL.filter((suite) => picked.split(' ').includes(suite));
  const [running, setRunning] = useState<Suite | null>(null);
  const [machine, setMachine] = useState('');
  const [rows, setRows] = useState<Row[]>([]);
  const [failures, setFailures] = useState<string[]>([]);
  const controller = useRef<AbortController>(null);
  const stage = useRef<HTMLDivElement>(null);
  useEffect(() => () => controller.current?.abort(), []);

  async function run(): Promise<void> {
    const { signal } = (controller.current = new AbortController());
    setRows([]);
    setFailures([]);
    for (const suite of chosen) {
      if (signal.aborted) break;
      setRunning(suite);
      try {
        if (suite === chosen[0]) setMachine(await describeMachine(signal));
        await runBenchmark(suite, stage.current as HTMLElement, signal, (row) => setRows((all) => [...all, row]));
      } catch (error) {
        if (!signal.aborted) setFailures((all) => [...all, `${SUITES[suite].label}: ${messageOf(error)}`]);
      }
    }
    setRunning(null);
  }

  const toggle = (suite: Suite): void =>
    setPicked(ALL.filter((each) => chosen.includes(each) !== (each === suite)).join(' '));
  return (
    <main className="bench">
      <section className="card" aria-label="Benchmark">
        <header>
          <h2>Benchmark</h2>
          <p className="hint">
            Times Tightbit on this machine, as ratios within one run. It takes some minutes, and more on a software
            adapter. Keep this tab in front, and other work closed.
          </p>
        </header>
        <fieldset disabled={running !== null} aria-label="Measurements">
          {ALL.map((suite) => (
            <label key={suite}>
              <input type="checkbox" value={suite} checked={chosen.includes(suite)} onChange={() => toggle(suite)} />
              <strong>{SUITES[suite].label}</strong> <span className="muted">{SUITES[suite].summary}</span>
            </label>
          ))}
        </fieldset>
        <footer>
          {running ? (
            <button onClick={() => controller.current?.abort()}>Stop</button>
          ) : (
            <button className="primary" disabled={chosen.length === 0} onClick={() => void run()}>
              Run the benchmark
            </button>
          )}
          <span role="status">{running && `Measuring: ${SUITES[running].label}…`}</span>
        </footer>
        {failures.map((failure) => (
          <p key={failure} role="alert" className="missed">
            {failure}
          </p>
        ))}
      </section>
      <div ref={stage} className="stage" />
      {machine && <Results machine={machine} rows={rows} />}
    </main>
  );
}
