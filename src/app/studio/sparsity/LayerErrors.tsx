import type { ReactNode } from 'react';
import { CartesianGrid, Line, LineChart, Tooltip, XAxis, YAxis } from 'recharts';
import { PRUNE_ORDERS } from '../../../methods/sparsity';
import { fixed } from '../../format';
import { errorInDecibels, linearAxis } from '../charts/axes';
import { Plot } from '../charts/Plot';
import { RUN_LABELS, type Reports } from './store';

export function LayerErrors({ reports }: { reports: Reports }): ReactNode {
  const series = PRUNE_ORDERS.map((order) =>
    (reports[order]?.layers ?? []).filter((layer) => layer.status === 'quantized'),
  );
  const errors = series.map((layers) => layers.map(({ relativeError }) => errorInDecibels(relativeError)));
  const names = series.find((layers) => layers.length > 0)?.map(({ name }) => name);
  if (!names) return null;
  const data = names.map((_, at) => ({
    position: at + 1,
    ...Object.fromEntries(PRUNE_ORDERS.map((order, o) => [order, errors[o][at]])),
  }));
  return (
    <section className="card" aria-label="Error layer by layer">
      <header>
        <h2>Error layer by layer</h2>
        <ul className="legend">
          {PRUNE_ORDERS.map((order) => (
            <li key={order} className={order}>
              <span className="dot" /> {RUN_LABELS[order]}
            </li>
          ))}
        </ul>
        <p className="hint">
          The power of the error in each layer’s output over that of the float output, on the calibration samples. It
          includes the error propagated from earlier layers. Lower is better.
        </p>
      </header>
      <Plot
        label="Each layer’s output error in both orders"
        table={() => ({
          header: ['Layer', ...PRUNE_ORDERS.map((order) => `${RUN_LABELS[order]} (dB)`)],
          rows: names.map((name, at) => ({ cells: [name, ...errors.map((each) => fixed(each[at] ?? NaN, 1))] })),
        })}
      >
        <LineChart responsive width="100%" height="100%" data={data} accessibilityLayer={false}>
          <CartesianGrid vertical={false} />
          <XAxis
            dataKey="position"
            height={38}
            label={{ value: 'Layer, from input to output', position: 'insideBottom', offset: 2 }}
          />
          <YAxis
            {...linearAxis(errors.flat())}
            width={52}
            axisLine={false}
            tickLine={false}
            label={{ value: 'Error (dB)', angle: -90, position: 'insideLeft', textAnchor: 'middle', offset: 6 }}
          />
          <Tooltip
            isAnimationActive={false}
            labelFormatter={(position) => names[Number(position) - 1]}
            formatter={(value) => `${fixed(Number(value), 1)} dB`}
            contentStyle={{ background: 'var(--surface)', borderColor: 'var(--edge)' }}
          />
          {PRUNE_ORDERS.map((order) => (
            <Line
              key={order}
              dataKey={order}
              name={RUN_LABELS[order]}
              stroke={`var(--${order})`}
              strokeWidth={1.5}
              dot={{ r: 2.5, fill: order === 'prune-first' ? `var(--${order})` : 'var(--surface)' }}
              isAnimationActive={false}
            />
          ))}
        </LineChart>
      </Plot>
    </section>
  );
}
