import type { ReactNode } from 'react';
import { toneOf } from '../../audit/verdict';
import type { Report } from '../../engine/results';
import { askedRecipe } from '../../engine/results';
import type { Recipe } from '../../recipe/recipe';
import { byteSize, counted, fixed, NONE, sentence } from '../format';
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

function settingName(key: keyof Recipe): string {
  return sentence(key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)).slice(0, -1);
}

function differingKeys(recipes: Recipe[]): (keyof Recipe)[] {
  const differs = (key: keyof Recipe): boolean => new Set(recipes.map((each) => settingText(each[key]))).size > 1;
  return (Object.keys(recipes[0]) as (keyof Recipe)[]).filter(differs);
}

/** By the first few settings that set it apart. The table has the rest. */
function nameAmong(recipe: Recipe, all: Recipe[]): string {
  const methodsDiffer = new Set(all.map(describeMethod)).size > 1;
  const said: Partial<Record<keyof Recipe, string>> = {
    weights: `${recipe.weights} weights`,
    activations: `${recipe.activations} inputs`,
    accumulator: `P ${recipe.accumulator ?? 'any'}`,
    tile: `T ${recipe.tile ?? 'whole'}`,
    overrides: `${counted(Object.keys(recipe.overrides).length, 'layer')} by hand`,
  };
  const settings = differingKeys(all)
    .filter((key) => !(methodsDiffer && ['method', 'constraint', 'auto', 'bound'].includes(key)))
    .map((key) => said[key] ?? `${settingName(key)} ${settingText(recipe[key])}`);
  const parts = methodsDiffer || settings.length === 0 ? [describeMethod(recipe), ...settings] : settings;
  return parts.slice(0, 3).join(' · ');
}

/** The best quality, among runs that cannot overflow their accumulator. */
function bestOf(runs: Report[]): Report | undefined {
  const score = ({ metric }: Report): number => (METRIC_INFO[metric.name].higherIsBetter ? 1 : -1) * metric.quantized;
  const sound = runs.filter((run) => !run.ruin && toneOf(run.audit) !== 'bad' && !Number.isNaN(score(run)));
  return runs.length > 1 ? sound.toSorted((a, b) => score(b) - score(a)).at(0) : undefined;
}

/** The figures, and then the settings in which the runs differ. */
function rowsOf(runs: Report[]): Row[] {
  const { label, unit, factor, format, change } = METRIC_INFO[runs[0].metric.name];
  const settings = [...new Set([...ALWAYS_SHOWN, ...differingKeys(runs.map(askedRecipe))])];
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
    ...settings.map((key): Row => [settingName(key), (run) => settingText(askedRecipe(run)[key])]),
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
                    <MarkerIcon series={seriesOf(askedRecipe(run))} />{' '}
                    {nameAmong(askedRecipe(run), runs.map(askedRecipe))}
                    {run === bestOf(runs) && <span className="tag measured">Best</span>}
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
