import type { ReactNode } from 'react';
import { CartesianGrid, Line, LineChart, Tooltip, XAxis, YAxis } from 'recharts';
import { labelWithUnit } from '../../tasks/metric-table';
import { scheduleOf } from '../../train/plan';
import type { Checkpoint } from '../../train/report';
import { significant } from '../format';
import { Plot, type ChartTable } from '../studio/charts/Plot';
import { linearAxis } from '../studio/charts/axes';
import { isOn, type Run } from './run';
import { nameOf, RunIcon, strokeOf } from './series';
import { useTraining } from './store';

interface Quantity {
  field: keyof Checkpoint;
  title: string;
  axis: string;
  caption: string;
  factor?: number;
}

const LOSS: Quantity = {
  field: 'loss',
  title: 'Loss',
  axis: 'Cross-entropy (nats)',
  caption: 'On the training batches. Lower is better.',
};
const HELD_OUT: Record<string, Quantity> = {
  labelled: {
    field: 'metric',
    title: 'Held-out accuracy',
    axis: labelWithUnit('top1'),
    caption: 'Of the written file, on samples that it has not seen.',
    factor: 100,
  },
  text: {
    field: 'metric',
    title: 'Held-out perplexity',
    axis: 'Perplexity a byte',
    caption: 'Of the written file, on text that it has not seen. Lower is better.',
  },
};
const OF_CODES: Quantity[] = [
  {
    field: 'entropy',
    title: 'Weight entropy',
    axis: 'Entropy (bits a weight)',
    caption: 'It reaches M bits only when all codes are equally common.',
  },
  {
    field: 'sparsity',
    title: 'Sparsity',
    axis: 'Zero weights (%)',
    caption: 'A narrow accumulator forces more weights to zero.',
    factor: 100,
  },
  {
    field: 'accumulatorBits',
    title: 'Accumulator',
    axis: 'Width needed (bits)',
    caption: 'What the worst input needs, by the audit of each checkpoint.',
  },
  {
    field: 'outOfRange',
    title: 'Out of range',
    axis: 'Values beyond ±2 (%)',
    caption: 'LogBTQ clamps these before it rounds them.',
    factor: 100,
  },
];

function Chart({
  runs,
  quantity: { field, title, axis, caption, factor = 1 },
}: {
  runs: Run[];
  quantity: Quantity;
}): ReactNode {
  const series = runs
    .map((run) => ({
      run,
      points: run.checkpoints.flatMap(({ step, [field]: value }) =>
        value === null ? [] : { step, value: factor * value },
      ),
    }))
    .filter(({ points }) => points.length > 0);
  if (series.length === 0) return null;
  const table = (): ChartTable => ({
    header: ['Run', 'Step', axis],
    rows: series.flatMap(({ run, points }) =>
      points.map(({ step, value }) => ({ cells: [nameOf(run), String(step), significant(value, 4)] })),
    ),
  });
  return (
    <figure className="chart" data-testid={`curve-${field}`}>
      <h3>{title}</h3>
      <Plot label={`${axis} against the step`} table={table}>
        <LineChart
          responsive
          width="100%"
          height="100%"
          margin={{ top: 16, right: 16, bottom: 0, left: 0 }}
          accessibilityLayer={false}
        >
          <CartesianGrid vertical={false} />
          <XAxis
            type="number"
            dataKey="step"
            {...linearAxis([0, ...series.map(({ run }) => scheduleOf(run.plan).steps)], 4)}
            height={38}
            label={{ value: 'Step', position: 'insideBottom', offset: 2 }}
          />
          <YAxis
            {...linearAxis(series.flatMap(({ points }) => points.map(({ value }) => value)))}
            width={56}
            axisLine={false}
            tickLine={false}
            label={{ value: axis, angle: -90, position: 'insideLeft', textAnchor: 'middle', offset: 6 }}
          />
          <Tooltip
            isAnimationActive={false}
            labelFormatter={(step) => `Step ${String(step)}`}
            formatter={(value) => significant(Number(value), 4)}
            contentStyle={{ background: 'var(--surface)', borderColor: 'var(--edge)' }}
          />
          {series.map(({ run, points }) => (
            <Line
              key={run.id}
              data={points}
              dataKey="value"
              name={nameOf(run)}
              {...strokeOf(run)}
              strokeWidth={1.5}
              dot={points.length === 1}
              isAnimationActive={false}
            />
          ))}
        </LineChart>
      </Plot>
      <figcaption className="hint">{caption}</figcaption>
    </figure>
  );
}

export function Curves(): ReactNode {
  const { runs, data: open } = useTraining();
  const data = open ?? runs.at(-1)?.data ?? null;
  const drawn = runs.filter((run) => run.checkpoints.length > 0 && isOn(run, data));
  if (!data || drawn.length === 0) return null;
  return (
    <section className="card" aria-label="Curves">
      <header>
        <h2>Curves</h2>
        <ul className="legend">
          {drawn.map((run) => (
            <li key={run.id}>
              <RunIcon run={run} /> {nameOf(run)}
            </li>
          ))}
        </ul>
      </header>
      <div className="pair">
        {[LOSS, HELD_OUT[data.kind], ...OF_CODES].map((quantity) => (
          <Chart key={quantity.field} runs={drawn} quantity={quantity} />
        ))}
      </div>
    </section>
  );
}
