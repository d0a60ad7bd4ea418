import type { ReactNode } from 'react';
import type { Report } from '../../../pipeline/results';
import type { Baseline } from '../../engine/protocol';
import { SERIES, seriesOf, widthOf } from '../../state/plan';
import { useReport, useStudio } from '../../state/studio';
import { METRIC_INFO } from '../metrics';
import { FLOAT_COLUMN, linearAxis, logAxis } from './axes';
import { bestAtEachWidth, comparable } from './frontier';
import { WidthChart, type Point, type Trace } from './WidthChart';

export function MeasuredChart({ baseline }: { baseline: Baseline }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const reports = useStudio((state) => state.reports);
  const curves = useStudio((state) => state.curves);
  const report = useReport();
  const info = METRIC_INFO[baseline.name];
  const sign = info.higherIsBetter ? 1 : -1;
  const valueOf = (run: Report): number => run.metric.quantized * info.factor;

  // Until this hardware has a run, the last one measured stays on the chart, faded.
  const all = [...reports.values()];
  const fresh = all.some((run) => comparable(run.recipe, recipe));
  const shown = fresh ? recipe : (all.at(-1)?.recipe ?? recipe);
  const runs = all.filter((run) => comparable(run.recipe, shown));
  const values = runs.map(valueOf).filter(Number.isFinite);
  const limit = info.limit(sign * Math.max(...values.map((value) => sign * value)));
  const float = baseline.float === null ? [] : [baseline.float * info.factor];
  const inRange = values.map((value) => (sign * value < sign * limit ? limit : value));
  const yAxis = (info.log ? logAxis : linearAxis)([...float, ...inRange]);
  const [low, high] = yAxis.domain;

  const pointOf = (run: Report): Point & { score: number } => {
    const value = valueOf(run);
    const y = Math.max(low, Math.min(high, Number.isNaN(value) ? -sign * Infinity : value));
    const reading = `${info.label} ${info.format(value)} ${info.unit}`;
    return {
      x: widthOf(run) ?? FLOAT_COLUMN,
      y,
      recipe: run.recipe,
      reading,
      clipped: y !== value,
      score: sign * value,
    };
  };
  const traces = SERIES.flatMap((series): Trace[] => {
    const { best, rest } = bestAtEachWidth(runs.filter((run) => seriesOf(run.recipe) === series).map(pointOf));
    return [
      { series, points: rest, look: 'loose' },
      { series, points: best, look: fresh ? undefined : 'stale' },
    ];
  }).filter(({ points }) => points.length > 0);
  const previewed = Object.values(curves).flatMap(({ previews }) => previews.flatMap((run) => widthOf(run) ?? []));

  return (
    <WidthChart
      id="measured"
      title={info.label}
      speed="Measured"
      caption="The whole model, run on your data. Lines join each method’s best run at this tile size, over every M and N tried. Hollow points lie off the axis."
      yLabel={info.axis}
      yAxis={yAxis}
      log={info.log}
      widths={shown.activations === 'float' ? [] : previewed}
      traces={traces}
      current={report && pointOf(report)}
      reference={float.map((y) => ({ y, label: `Float ${info.format(y)} ${info.unit}` }))[0]}
      waiting="Nothing is measured yet."
    />
  );
}
