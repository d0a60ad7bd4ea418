import type { ReactNode } from 'react';
import { Bar, BarChart, CartesianGrid, ReferenceLine, XAxis, YAxis } from 'recharts';
import { binCentres, type Histogram } from '../../../numerics/histogram';
import { fixed, significant } from '../../format';
import { linearAxis } from './axes';
import { Plot } from './Plot';

interface Props {
  label: string;
  histogram: Histogram;
  /** The x axis's title. */
  unit: string;
  /** Places to mark with a line. */
  edges?: number[];
}

function brief(value: number): string {
  return Number.isInteger(value) ? fixed(value, 0) : significant(value, 3);
}

export function Bars({ label, histogram, unit, edges = [] }: Props): ReactNode {
  const { low, high, counts } = histogram;
  const total = counts.reduce((sum, count) => sum + count, 0);
  const data = binCentres(histogram).map((x, bin) => ({ x, share: (100 * counts[bin]) / total }));
  const rows = data.map(({ x, share }, bin) => ({ cells: [brief(x), fixed(counts[bin], 0), fixed(share, 2)] }));
  return (
    <Plot label={label} table={() => ({ header: [unit, 'Count', 'Share (%)'], rows })}>
      <BarChart
        responsive
        width="100%"
        height="100%"
        data={data}
        barCategoryGap="6%"
        margin={{ top: 14, right: 12 }}
        accessibilityLayer={false}
      >
        <CartesianGrid vertical={false} />
        <XAxis
          type="number"
          dataKey="x"
          allowDataOverflow
          domain={[low, high]}
          ticks={linearAxis([low, high], 5).ticks.filter((tick) => tick >= low && tick <= high)}
          tickFormatter={(x: number) => String(x).replace('-', '−')}
          height={38}
          tickSize={4}
          label={{ value: unit, position: 'insideBottom', offset: 2 }}
        />
        <YAxis
          {...linearAxis([0, ...data.map(({ share }) => share)], 4)}
          width={42}
          axisLine={false}
          tickLine={false}
          label={{ value: 'Share (%)', angle: -90, position: 'insideLeft', textAnchor: 'middle', offset: 6 }}
        />
        {/* A rare value still shows: outliers decide the scale. */}
        <Bar dataKey="share" fill="var(--accent)" minPointSize={(share) => (share ? 2 : 0)} isAnimationActive={false} />
        {edges.map((edge) => (
          <ReferenceLine key={edge} x={edge} />
        ))}
      </BarChart>
    </Plot>
  );
}
