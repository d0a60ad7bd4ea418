import type { Report } from '../../engine/results';
import { labelWithUnit, METRICS } from '../../tasks/metric-table';
import { chart, type Mark } from './chart';
import { figures, markup, table, type Markup } from './markup';

/** A run whose perplexity is this many times the float model's has collapsed, and would flatten the chart. */
const COLLAPSED = 3;

function describe({ recipe: { method, weights, activations, accumulator, constraint, tile } }: Report): string {
  const limit = accumulator === null ? 'no limit' : `P ${accumulator} (${constraint})`;
  return [method, `${weights} × ${activations}`, limit, ...(tile === null ? [] : [`T ${tile}`])].join(', ');
}

/** The run among the other measured runs of its model. Null when none has an integer accumulator to compare. */
export function runsSection(report: Report, others: Report[]): Markup | null {
  const runs = [...others, report].flatMap((run) => {
    const bits = run.audit.requiredBits;
    return bits === null ? [] : [{ run, bits, own: run === report }];
  });
  if (runs.length < 2) return null;
  const { name, float } = report.metric;
  const { factor, digits } = METRICS[name];
  const label = labelWithUnit(name);
  const score = (run: Report): string => figures(run.metric.quantized * factor, digits);
  const limit = METRICS[name].scale === 'ratio' && float !== null ? COLLAPSED * float : Infinity;
  const marks = runs
    .filter(({ run, own }) => own || run.metric.quantized <= limit)
    .map(({ run, bits, own }): Mark => {
      const tip = `${describe(run)}: ${score(run)}`;
      return { x: bits, y: run.metric.quantized * factor, label: tip, tone: own ? undefined : 'faint' };
    });
  const reference = float === null ? undefined : { y: float * factor, label: 'the float model' };
  const rows = runs
    .toSorted((a, b) => a.bits - b.bits)
    .map(({ run, bits, own }) => [own ? markup`<strong>${describe(run)}</strong>` : describe(run), bits, score(run)]);
  const beyond = runs.length - marks.length;
  return markup`<section><h2>Among the measured runs</h2>
<p class="muted">This run is the point in colour. ${beyond > 0 && `Runs beyond ${COLLAPSED} times the float perplexity are only in the table.`}</p>
${chart({ title: label, xLabel: 'Accumulator that the run needs (bits)', kind: 'points', marks, reference })}
<details><summary>As a table</summary>${table(['Run', 'Required (bits)', label], rows)}</details></section>`;
}
