import { useState, type ReactNode } from 'react';
import { sweepCsv } from '../../../studies/sweep/csv';
import { recipeAt, sweepJson, type Sweep, type SweepPoint } from '../../../studies/sweep/file';
import { furtherFields, settingsKey } from '../../../studies/sweep/grid';
import { byteSize, counted, fixed, NONE } from '../../format';
import { changeRecipe } from '../../state/studio';
import { errorInDecibels } from '../charts/axes';
import { compactCount } from '../charts/costs';
import { SETTINGS } from '../controls/settings';
import { describeMethod } from '../describe';
import { download } from '../download';
import { METRIC_INFO } from '../metrics';
import { valueLabel } from './axes';

const PAGE = 100;

interface Column {
  label: string;
  /** Null sorts last in both directions. */
  value: (point: SweepPoint) => number | string | null;
  format?: (value: number) => string;
}

function columnsOf({ recipe, metric, grid }: Sweep): Column[] {
  const { label, unit, factor, format } = METRIC_INFO[metric.name];
  return [
    { label: 'Method', value: (point) => describeMethod(recipeAt(recipe, point)) },
    { label: 'M', value: ({ weights }) => weights },
    { label: 'N', value: ({ activations }) => activations },
    { label: 'P', value: ({ width }) => width },
    { label: 'T', value: ({ tile }) => tile },
    ...furtherFields(grid).map((field): Column => ({
      label: SETTINGS[field].label,
      value: (point) => valueLabel(field, point[field]),
    })),
    { label: 'Size', value: ({ packedBytes }) => packedBytes, format: byteSize },
    { label: 'Bit operations', value: ({ bitOperations }) => bitOperations, format: compactCount },
    {
      label: 'Preview error',
      value: ({ preview }) => preview.relativeError,
      format: (error) => `${fixed(errorInDecibels(error), 1)} dB`,
    },
    {
      label,
      value: ({ measured }) => measured && (measured.metric ?? 'Not finite'),
      format: (value) => `${format(value * factor)} ${unit}`,
    },
  ];
}

function sorted(points: SweepPoint[], { value }: Column, sign: number): SweepPoint[] {
  return points.toSorted((first, second) => {
    const [a, b] = [value(first), value(second)];
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    if (typeof a !== typeof b) return typeof a === 'string' ? 1 : -1;
    return sign * (Number(a > b) - Number(a < b));
  });
}

function cell({ value, format = String }: Column, point: SweepPoint): string {
  const content = value(point);
  return typeof content === 'number' ? format(content) : (content ?? NONE);
}

export function SweepTable({ sweep }: { sweep: Sweep }): ReactNode {
  const columns = columnsOf(sweep);
  const [order, setOrder] = useState({
    by: columns.length - 1,
    sign: METRIC_INFO[sweep.metric.name].higherIsBetter ? -1 : 1,
  });
  const [shown, setShown] = useState(PAGE);
  const { points } = sweep;
  const save = (text: string, extension: string, type: string): void =>
    download(
      new Blob([text], { type }),
      `${sweep.model.name.replace(/\.onnx$/i, '').replaceAll('/', '-')}-sweep.${extension}`,
    );
  return (
    <section className="card sweep" aria-label="Sweep points">
      <header>
        <h2>
          {counted(points.length, 'point')}, {points.filter(({ measured }) => measured).length} measured
        </h2>
        <span className="actions">
          <button onClick={() => save(sweepCsv(sweep), 'csv', 'text/csv')}>Save CSV</button>
          <button onClick={() => save(sweepJson(sweep), 'json', 'application/json')}>Save JSON</button>
        </span>
      </header>
      <div className="scroller" tabIndex={0} role="group" aria-label="Sweep table">
        <table>
          <thead>
            <tr>
              {columns.map(({ label }, by) => (
                <th
                  key={label}
                  scope="col"
                  aria-sort={by !== order.by ? undefined : order.sign > 0 ? 'ascending' : 'descending'}
                >
                  <button onClick={() => setOrder({ by, sign: by === order.by ? -order.sign : 1 })}>{label}</button>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {sorted(points, columns[order.by], order.sign)
              .slice(0, shown)
              .map((point) => (
                <tr key={settingsKey(point)} onClick={() => changeRecipe(recipeAt(sweep.recipe, point))}>
                  <th scope="row">
                    {/* It gives the keyboard a way to the row's click. */}
                    <button title="Load this recipe">{cell(columns[0], point)}</button>
                  </th>
                  {columns.slice(1).map((column) => (
                    <td key={column.label}>{cell(column, point)}</td>
                  ))}
                </tr>
              ))}
          </tbody>
        </table>
      </div>
      {points.length > shown && <button onClick={() => setShown(shown + PAGE)}>Show more</button>}
    </section>
  );
}
