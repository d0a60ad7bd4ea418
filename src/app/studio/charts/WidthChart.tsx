import type { ReactNode } from 'react';
import {
  CartesianGrid,
  DefaultZIndexes,
  ReferenceDot,
  ReferenceLine,
  Scatter,
  ScatterChart,
  Tooltip,
  XAxis,
  YAxis,
} from 'recharts';
import type { Recipe } from '../../../pipeline/recipe';
import { seriesOf, type SeriesId } from '../../state/plan';
import { changeRecipe } from '../../state/studio';
import { describeMethod, describeWidths } from '../describe';
import { FLOAT_COLUMN, widthAxis, type Axis } from './axes';
import type { CostAxis } from './costs';
import { colourOf, Marker, MarkerIcon } from './Marker';

export interface Point {
  x: number;
  y: number;
  recipe: Recipe;
  /** The true value with its unit. */
  reading: string;
  /** The value lies off the axis, and is drawn hollow at its edge. */
  clipped?: boolean;
}

export interface Trace {
  series: SeriesId;
  points: Point[];
  /** Stale traces are fading out; loose ones are faint and not joined. */
  look?: 'stale' | 'loose';
}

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

function Dot({ cx, cy, payload }: { cx?: number; cy?: number; payload?: Point }): ReactNode {
  if (!payload || cx === undefined || cy === undefined) return null;
  const series = seriesOf(payload.recipe);
  return (
    <g
      className="dot"
      data-point={`${series} ${payload.x}`}
      transform={`translate(${cx} ${cy})`}
      onClick={() => changeRecipe(payload.recipe)}
    >
      <circle r={7} fill="transparent" />
      <Marker series={series} hollow={payload.clipped} />
    </g>
  );
}

function Reading({ payload }: { payload?: readonly { payload?: Point }[] }): ReactNode {
  const point = payload?.[0]?.payload;
  if (!point) return null;
  return (
    <div className="reading">
      <strong>
        <MarkerIcon series={seriesOf(point.recipe)} /> {describeMethod(point.recipe)}
      </strong>
      <span className="muted">{describeWidths(point.recipe)}</span>
      <span>{point.reading}</span>
    </div>
  );
}

/** Something against the accumulator's width or another cost, a trace for each series. */
export function WidthChart(props: Props): ReactNode {
  const { id, title, speed, caption, yLabel, yAxis, log, widths = [], traces, current, reference, waiting } = props;
  const points = [...traces.flatMap((trace) => trace.points), ...(current ? [current] : [])];
  const xAxis = props.xAxis ?? {
    ...widthAxis([...widths, ...points.map(({ x }) => x)]),
    label: 'Accumulator width P (bits)',
    format: (x: number) => (x === FLOAT_COLUMN ? 'float' : String(x)),
  };
  return (
    <figure
      className="chart"
      data-testid={`chart-${id}`}
      data-current={current && describeWidths(current.recipe)}
      aria-busy={traces.some(({ look }) => look === 'stale')}
    >
      <h3>
        {title} <span className={speed === 'Measured' ? 'tag measured' : 'tag'}>{speed}</span>
      </h3>
      <div className="plot" role="img" aria-label={`${yLabel} against ${props.xAxis?.label ?? 'accumulator width'}`}>
        {points.length === 0 ? (
          <p className="placeholder">{waiting}</p>
        ) : (
          <ScatterChart
            responsive
            width="100%"
            height="100%"
            margin={{ top: 16, right: props.xAxis ? 18 : 6, bottom: 0, left: 0 }}
            accessibilityLayer={false}
          >
            <CartesianGrid vertical={false} syncWithTicks />
            <XAxis
              type="number"
              dataKey="x"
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
              dataKey="y"
              {...yAxis}
              scale={log ? 'log' : 'linear'}
              interval={0}
              width={52}
              padding={{ top: 4, bottom: 8 }}
              axisLine={false}
              tickLine={false}
              tickFormatter={(y: number) =>
                y >= 1e4 ? y.toExponential(1).replace('+', '') : String(y).replace('-', '−')
              }
              label={{ value: yLabel, angle: -90, position: 'insideLeft', textAnchor: 'middle', offset: 6 }}
            />
            {reference && (
              <ReferenceLine
                y={reference.y}
                label={{ value: reference.label, position: reference.right ? 'insideBottomRight' : 'insideBottomLeft' }}
              />
            )}
            <Tooltip content={<Reading />} cursor={false} isAnimationActive={false} />
            {traces.map(({ series, points: data, look }) => (
              <Scatter
                key={`${series} ${look === 'loose'}`}
                className={look}
                zIndex={DefaultZIndexes.scatter - (current && seriesOf(current.recipe) === series ? 0 : 1)}
                data={data}
                line={
                  look !== 'loose' && {
                    stroke: colourOf(series),
                    strokeDasharray: series === 'ep-init' ? '4 3' : 'none',
                  }
                }
                shape={<Dot />}
                isAnimationActive={false}
              />
            ))}
            {current && <ReferenceDot x={current.x} y={current.y} r={8} />}
          </ScatterChart>
        )}
      </div>
      {props.tools}
      <figcaption className="hint">{caption}</figcaption>
    </figure>
  );
}
