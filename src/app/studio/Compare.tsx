import type { ReactNode } from 'react';
import type { Report } from '../../engine/results';
import { askedRecipe } from '../../engine/results';
import type { Recipe } from '../../recipe/recipe';
import { byteSize, fixed, NONE, sentence } from '../format';
import { runKey } from '../state/plan';
import { seriesOf } from '../state/series';
import { changeRecipe, togglePin, useReport, useStudio } from '../state/studio';
import { verdictTitle } from './Verdict';
import { MarkerIcon } from './charts/Marker';
import { errorInDecibels } from './charts/axes';
import { describeMethod } from './describe';
import { METRIC_INFO } from './metrics';

const ALWAYS_SHOWN: (keyof Recipe)[] = ['weights', 'activations', 'accumulator'];

type Row = [label: string, cell: (report: Report) => string];

function settingText(value: Recipe[keyof Recipe]): string {
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  if (value === null) return NONE;
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** The figures, and then the settings in which the runs differ. */
function rowsOf(runs: Report[]): Row[] {
  const { label, unit, factor, format, change } = METRIC_INFO[runs[0].metric.name];
  const settings = (Object.keys(runs[0].recipe) as (keyof Recipe)[]).filter(
    (key) =>
      ALWAYS_SHOWN.includes(key) ||
      (key !== 'method' && new Set(runs.map(({ recipe }) => settingText(recipe[key]))).size > 1),
  );
  return [
    [label, ({ metric }) => `${format(metric.quantized * factor)} ${unit}`],
    [
      'Against float',
      ({ metric: { float, quantized } }) => (float === null ? NONE : change(quantized * factor, float * factor)),
    ],
    ['Overflow', ({ audit }) => verdictTitle(audit)],
    ['Packed size', ({ size }) => byteSize(size.packedBytes)],
    ['Mean layer error', ({ totals }) => `${fixed(errorInDecibels(totals.relativeError), 1)} dB`],
    ['Entropy', ({ totals }) => `${fixed(totals.entropy, 2)} bits`],
    ['Sparsity', ({ totals }) => `${fixed(100 * totals.sparsity, 1)} %`],
    ...settings.map((key): Row => [
      sentence(key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)).slice(0, -1),
      ({ recipe }) => settingText(recipe[key]),
    ]),
  ];
}

export default function Compare(): ReactNode {
  const current = useReport();
  const pins = useStudio((state) => state.pins);
  const reports = useStudio((state) => state.reports);
  const pinned = pins.flatMap((key) => reports.get(key) ?? []);
  const runs = current && !pinned.includes(current) ? [...pinned, current] : pinned;
  return (
    <section className="card compare" aria-label="Pinned runs">
      <header>
        <h2>Compare runs</h2>
        <p className="hint">
          Pin a measured run, change the recipe, and see them side by side. Pins are kept with the project.
        </p>
      </header>
      {runs.length === 0 ? (
        <p className="placeholder">Nothing is measured yet.</p>
      ) : (
        <div className="scroller" tabIndex={0} role="group" aria-label="Comparison">
          <table>
            <thead>
              <tr>
                <th scope="col">Run</th>
                {runs.map((run) => (
                  <th key={runKey(run)} scope="col">
                    <MarkerIcon series={seriesOf(askedRecipe(run))} /> {describeMethod(askedRecipe(run))}
                    <div className="buttons">
                      <button disabled={run === current} onClick={() => changeRecipe(askedRecipe(run))}>
                        {run === current ? 'Current' : 'Load'}
                      </button>
                      <button onClick={() => togglePin(askedRecipe(run))}>
                        {pinned.includes(run) ? 'Unpin' : 'Pin'}
                      </button>
                    </div>
                  </th>
                ))}
              </tr>
            </thead>
            <tbody>
              {rowsOf(runs).map(([label, cell]) => (
                <tr key={label}>
                  <th scope="row">{label}</th>
                  {runs.map((run) => (
                    <td key={runKey(run)}>{cell(run)}</td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </section>
  );
}
