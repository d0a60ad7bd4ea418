import type { ReactNode } from 'react';
import { Area, AreaChart, ReferenceLine, XAxis, YAxis } from 'recharts';
import type { Witness } from '../../../studies/overflow/results';
import { fixed } from '../../format';
import { Plot } from '../charts/Plot';

interface StripProps {
  label: string;
  values: number[];
  /** Marked on the axis, besides its ends. */
  ticks?: number[];
  /** Given for the last strip, which carries the shared axis and the register's limits. */
  firstInput?: number;
}

function Strip({ label, values, ticks = [], firstInput }: StripProps): ReactNode {
  const last = firstInput !== undefined;
  // A step runs from one point to the next, so the last value is repeated to give it a width.
  const data = [...values, values[values.length - 1]].map((y, i) => ({ x: (firstInput ?? 0) + i, y }));
  const all = [...values, ...ticks];
  const [low, high] = [all.reduce((a, b) => Math.min(a, b), 0), all.reduce((a, b) => Math.max(a, b), 0)];
  return (
    <>
      <p className="hint">{label}</p>
      <Plot
        label={`${label} along the tile`}
        table={() => ({
          header: ['Place in the tile', label],
          rows: values.map((y, at) => ({ cells: [String(at), fixed(y, 0)] })),
        })}
        className={last ? 'sum' : 'strip'}
      >
        <AreaChart
          responsive
          width="100%"
          height="100%"
          data={data}
          margin={{ top: 7, right: 12, bottom: last ? 0 : 7 }}
          accessibilityLayer={false}
        >
          <XAxis
            type="number"
            dataKey="x"
            domain={['dataMin', 'dataMax']}
            allowDecimals={false}
            hide={!last}
            height={38}
            tickSize={4}
            label={{ value: 'Input (index)', position: 'insideBottom', offset: 2 }}
          />
          <YAxis
            domain={[low, high]}
            ticks={[...new Set([low, ...ticks, high])]}
            interval="preserveStartEnd"
            width={78}
            axisLine={false}
            tickLine={false}
            tickFormatter={(y: number) => fixed(y, 0)}
          />
          <Area
            type="stepAfter"
            dataKey="y"
            baseValue={0}
            stroke="var(--variant)"
            strokeWidth={last ? 1.5 : 0.4}
            fill="var(--variant)"
            fillOpacity={last ? 0.15 : 0.85}
            activeDot={false}
            isAnimationActive={false}
          />
          {last && ticks.filter(Boolean).map((y) => <ReferenceLine key={y} y={y} />)}
        </AreaChart>
      </Plot>
    </>
  );
}

/** The worst-case input under its weight codes, and their running sum against the register's limits. */
export function WitnessChart({ witness }: { witness: Witness }): ReactNode {
  const { weightCodes, inputCodes, runningSum, limits, firstInput } = witness;
  return (
    <div>
      <Strip label="Weight codes" values={weightCodes} />
      <Strip label="Worst-case input codes" values={inputCodes} />
      <Strip label="Running sum" values={runningSum} ticks={[limits.min, 0, limits.max]} firstInput={firstInput} />
    </div>
  );
}
