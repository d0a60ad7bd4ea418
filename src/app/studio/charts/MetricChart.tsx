import type { ReactNode } from 'react';
import type { Recipe } from '../../../recipe/recipe';
import type { Baseline } from '../../engine/protocol';
import { METRIC_INFO } from '../metrics';
import { linearAxis, logAxis } from './axes';
import { CostPicker, useCost } from './CostPicker';
import { costAxis } from './costs';
import { frontierTraces } from './frontier';
import { WidthChart, type Point } from './WidthChart';

export interface Run {
  recipe: Recipe;
  /** In the chosen cost. */
  x: number;
  metric: number;
}

interface Props {
  id: string;
  baseline: Baseline;
  runs: Run[];
  current: Run | null;
  widths?: number[];
  stale?: boolean;
  waiting: string;
  /** Whether the choice of the x axis stands under the chart. */
  picker?: boolean;
  /** The runs have no integer accumulator. */
  widthless?: boolean;
}

/** The task's metric against the chosen cost. */
export function MetricChart({ baseline, runs, current, stale, picker, widthless = false, ...rest }: Props): ReactNode {
  const cost = useCost(widthless);
  const info = METRIC_INFO[baseline.name];
  const sign = info.higherIsBetter ? 1 : -1;
  const values = runs.map(({ metric }) => metric * info.factor).filter(Number.isFinite);
  const limit = info.limit(sign * Math.max(...values.map((value) => sign * value)));
  const float = baseline.float === null ? [] : [baseline.float * info.factor];
  const inRange = values.map((value) => (sign * value < sign * limit ? limit : value));
  const yAxis = (info.log ? logAxis : linearAxis)([...float, ...inRange]);
  const [low, high] = yAxis.domain;

  const pointOf = ({ x, recipe, metric }: Run): Point & { score: number } => {
    const value = metric * info.factor;
    const y = Math.max(low, Math.min(high, Number.isNaN(value) ? -sign * Infinity : value));
    const reading = `${info.label} ${info.format(value)} ${info.unit}`;
    return { x, y, recipe, reading, clipped: y !== value, score: sign * value };
  };
  const over = cost === 'width' || widthless ? 'M and N' : 'M, N and P';
  return (
    <WidthChart
      title={info.label}
      speed="Measured"
      caption={`The whole model, run on your data. Lines join each method’s best runs at this tile size, over every ${over} tried. Hollow points lie off the axis.`}
      xAxis={costAxis(
        cost,
        runs.map(({ x }) => x),
      )}
      yLabel={info.axis}
      yAxis={yAxis}
      log={info.log}
      traces={frontierTraces(runs.map(pointOf), cost, stale)}
      current={current && pointOf(current)}
      reference={float.map((y) => ({ y, label: `Float ${info.format(y)} ${info.unit}` }))[0]}
      tools={picker && <CostPicker widthless={widthless} />}
      {...rest}
    />
  );
}
