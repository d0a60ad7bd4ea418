import type { ReactNode } from 'react';
import { PRUNE_ORDERS } from '../../../methods/sparsity';
import type { Recipe } from '../../../recipe/recipe';
import { orthogonalityThreshold, recipeOfRun, RUNS, type Run } from '../../../studies/pruning/orders';
import { METRICS, type MetricName } from '../../../tasks/metric-table';
import type { Baseline } from '../../engine/protocol';
import { NONE } from '../../format';
import { recipeKey } from '../../state/plan';
import { changeRecipe, useStudio } from '../../state/studio';
import { linearAxis } from '../charts/axes';
import { describeMethod, describeWidths } from '../describe';
import { METRIC_INFO } from '../metrics';
import { keyOfRun, RUN_LABELS, type Reports } from './store';

function thresholdRule(name: MetricName): string {
  const { scale, isRelative } = METRICS[name];
  if (scale === 'decibels' && isRelative) return 'the figure for the two steps’ noise powers added together.';
  const steps = scale === 'share' ? ' A share moves a whole sample at a time, so small gaps say little.' : '';
  return `the float model’s score with the change from each step alone.${steps}`;
}

interface Props {
  recipe: Recipe;
  reports: Reports;
  baseline: Baseline;
}

/** The four runs on one scale, with the threshold as a line through them. */
export function OrdersCard({ recipe, reports, baseline }: Props): ReactNode {
  const loaded = useStudio((state) => recipeKey(state.recipe));
  const info = METRIC_INFO[baseline.name];
  const { 'prune-alone': pruned, 'quantize-alone': quantized } = reports;
  const shown = (value: number | null | undefined): number | null =>
    typeof value === 'number' ? value * info.factor : null;
  const valueOf = (run: Run): number | null => shown(reports[run]?.metric.quantized);
  const float = shown(baseline.float);
  const threshold = shown(pruned && quantized && orthogonalityThreshold(pruned.metric, quantized.metric));
  const values = [float, threshold, ...RUNS.map(valueOf)].filter((value) => value !== null);
  const [low, high] = linearAxis(values).domain;
  // One value alone sets no scale.
  const spread = new Set(values).size > 1;
  const place = (value: number): { left: string } => ({ left: `${(100 * (value - low)) / (high - low)}%` });

  const row = (id: string, label: string, value: number | null, extra?: ReactNode): ReactNode => (
    <li key={id} className={id} data-testid={`run-${id}`}>
      <span>{label}</span>
      <strong>{value === null ? NONE : info.format(value)}</strong>
      <span className="track" aria-hidden>
        {threshold !== null && <span className="line-mark" style={place(threshold)} />}
        {value !== null && id !== 'threshold' && <span className="dot" style={place(value)} />}
      </span>
      {extra}
    </li>
  );
  const verdict = (value: number | null): string => {
    if (value === null || threshold === null) return '';
    if (info.format(value) === info.format(threshold)) return 'At the threshold';
    const side = value > threshold === info.higherIsBetter ? 'Better' : 'Worse';
    return `${side} than the threshold (${info.change(value, threshold)})`;
  };

  return (
    <section className="card" aria-label="Both orders">
      <header>
        <h2>
          Both orders <span className="tag measured">Measured</span>
        </h2>
        <span className="muted">
          {describeMethod(recipe)} · {describeWidths(recipe)}
        </span>
        <p className="hint">
          The orthogonality threshold is where the model would land if pruning and quantizing did their harm
          independently: {thresholdRule(baseline.name)}
        </p>
      </header>
      <ul className="runs">
        {float !== null && row('float', 'Float', float)}
        {RUNS.slice(0, 2).map((run) => row(run, RUN_LABELS[run], valueOf(run)))}
        {row('threshold', 'Threshold', threshold)}
        {PRUNE_ORDERS.map((order) => row(order, RUN_LABELS[order], valueOf(order)))}
      </ul>
      <p className="ends hint">
        <span>{spread && low}</span>
        <span>
          {info.label}
          {info.unit && ` (${info.unit})`}, {info.higherIsBetter ? 'higher' : 'lower'} is better
        </span>
        <span>{spread && high}</span>
      </p>
      <footer className="pair">
        {PRUNE_ORDERS.map((order) => (
          <div key={order}>
            <button
              disabled={loaded === keyOfRun(recipe, order)}
              onClick={() => changeRecipe(recipeOfRun(recipe, order))}
            >
              Load “{RUN_LABELS[order]}”
            </button>
            <p>{verdict(valueOf(order))}</p>
          </div>
        ))}
      </footer>
      {recipe.pruneScore === 'sparsegpt' && (
        <p className="hint">
          SparseGPT moves the weights that it keeps. Once they are rounded they cannot move, so quantizing first gets
          only its mask.
        </p>
      )}
      {recipe.method !== 'rtn' && (
        <p className="hint">
          This solver can make up for weights that are pruned before it runs, but not after. Round to nearest shows the
          effect of the order alone.
        </p>
      )}
    </section>
  );
}
