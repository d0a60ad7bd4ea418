import { memo, useState, type ReactNode } from 'react';
import { CartesianGrid, ReferenceLine, ScatterChart, XAxis, YAxis } from 'recharts';
import { seriesOf } from '../../state/series';
import { changeRecipe } from '../../state/studio';
import { describeMethod, describeWidths } from '../describe';
import { FLOAT_COLUMN, widthAxis, type Axis } from './axes';
import type { CostAxis } from './costs';
import { MarkerIcon } from './Marker';
import { Plot, type ChartTable } from './Plot';
import { Traces, type Hover, type Point, type Trace } from './Traces';

export type { Point, Trace };

const MARGINS = {
  width: { top: 16, right: 6, bottom: 0, left: 0 },
  cost: { top: 16, right: 18, bottom: 0, left: 0 },
};

interface Props {
  id: string;
  title: string;
  speed: 'Preview' | 'Measured';
  caption: string;
  /** In place of the accumulator's width. */
  xAxis?: CostAxis;
  /** Controls that stand under the plot. */
  tools?: ReactNode;
  yLabel: string;
  yAxis: Axis;
  log?: boolean;
  /** Widths to leave room for, besides those of the points. */
  widths?: number[];
  traces: Trace[];
  current: Point | null;
  reference?: { y: number; label: string; right?: boolean };
  /** What to say while there are no points. */
  waiting: string;
}

const MOST_READINGS = 5;

function Reading({ hovered }: { hovered: Hover[] }): ReactNode {
  const [{ x, y }] = hovered;
  return (
    <div className="reading floating" style={{ left: `clamp(130px, ${x}px, 100% - 130px)`, top: y - 12 }}>
      {hovered.slice(0, MOST_READINGS).map(({ point }, index) => (
        <p key={index}>
          <strong>
            <MarkerIcon series={seriesOf(point.recipe)} /> {describeMethod(point.recipe)}
          </strong>{' '}
          {point.reading}
          <span className="muted">{describeWidths(point.recipe)}</span>
        </p>
      ))}
    </div>
  );
}

function tableOf(traces: Trace[], { label, format }: CostAxis, title: string): ChartTable {
  const rows = traces.flatMap(({ points }) =>
    points.map(({ x, recipe, reading }) => ({
      cells: [describeMethod(recipe), describeWidths(recipe), format(x), reading],
      act: () => changeRecipe(recipe),
    })),
  );
  return { header: ['Method', 'Recipe', label, title], rows };
}

type AxesProps = Pick<Props, 'yLabel' | 'yAxis' | 'log' | 'reference'> & { xAxis: CostAxis };

function UnmemoizedAxes({ xAxis, yLabel, yAxis, log, reference }: AxesProps): ReactNode {
  return (
    <>
      <CartesianGrid vertical={false} syncWithTicks />
      <XAxis
        type="number"
        dataKey="x"
        allowDataOverflow
        domain={xAxis.domain}
        ticks={xAxis.ticks}
        interval={0}
        height={38}
        tickSize={4}
        tickFormatter={xAxis.format}
        label={{ value: xAxis.label, position: 'insideBottom', offset: 2 }}
      />
      <YAxis
        type="number"
        allowDataOverflow
        {...yAxis}
        scale={log ? 'log' : 'linear'}
        interval={0}
        width={52}
        padding={{ top: 4, bottom: 8 }}
        axisLine={false}
        tickLine={false}
        tickFormatter={(y: number) => (y >= 1e4 ? y.toExponential(1).replace('+', '') : String(y).replace('-', '−'))}
        label={{ value: yLabel, angle: -90, position: 'insideLeft', textAnchor: 'middle', offset: 6 }}
      />
      {reference && (
        <ReferenceLine
          y={reference.y}
          label={{ value: reference.label, position: reference.right ? 'insideBottomRight' : 'insideBottomLeft' }}
        />
      )}
    </>
  );
}

/** Any new prop lays the whole chart out again, so the axes are compared by value. The label stands for the format. */
const Axes = memo(UnmemoizedAxes, (a, b) => JSON.stringify(a) === JSON.stringify(b));

/** Something against the accumulator's width or another cost, a trace for each series. */
export function WidthChart(props: Props): ReactNode {
  const { id, title, speed, caption, yLabel, yAxis, log, widths = [], traces, current, reference, waiting } = props;
  const [hovered, setHovered] = useState<Hover[]>([]);
  const points = [...traces.flatMap((trace) => trace.points), ...(current ? [current] : [])];
  const xAxis = props.xAxis ?? {
    ...widthAxis([...widths, ...points.map(({ x }) => x)]),
    label: 'Accumulator width P (bits)',
    format: (x: number) => (x === FLOAT_COLUMN ? 'float' : String(x)),
  };
  return (
    <figure className="chart" data-testid={`chart-${id}`} aria-busy={traces.some(({ look }) => look === 'stale')}>
      <h3>
        {title} <span className={speed === 'Measured' ? 'tag measured' : 'tag'}>{speed}</span>
      </h3>
      {points.length === 0 ? (
        <div className="plot empty">
          <p className="placeholder">{waiting}</p>
        </div>
      ) : (
        <Plot
          label={`${yLabel} against ${props.xAxis?.label ?? 'accumulator width'}`}
          table={() => tableOf(traces, xAxis, title)}
        >
          <ScatterChart
            responsive
            width="100%"
            height="100%"
            margin={MARGINS[props.xAxis ? 'cost' : 'width']}
            accessibilityLayer={false}
          >
            <Axes {...{ xAxis, yLabel, yAxis, log, reference }} />
            <Traces traces={traces} current={current} onHover={setHovered} />
          </ScatterChart>
          {points.some(({ recipe }) => recipe === hovered.at(0)?.point.recipe) && <Reading hovered={hovered} />}
        </Plot>
      )}
      {props.tools}
      <figcaption className="hint">{caption}</figcaption>
    </figure>
  );
}
