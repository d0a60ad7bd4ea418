import { useEffect, type ReactNode } from 'react';
import type { Report } from '../../../engine/results';
import { askedRecipe } from '../../../engine/results';
import { bitOperations } from '../../../studies/sweep/operations';
import type { Baseline } from '../../engine/protocol';
import { widthOf } from '../../state/plan';
import { seriesOf, shownSeries, takesAccumulator } from '../../state/series';
import { useReport, useStudio } from '../../state/studio';
import { fetchWorkload, useSweep } from '../../state/sweep';
import { FLOAT_COLUMN } from './axes';
import { useCost } from './CostPicker';
import { comparable } from './frontier';
import { MetricChart, type Run } from './MetricChart';

/** Every run that the studio has measured on the current hardware. */
export function MeasuredChart({ baseline }: { baseline: Baseline }): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const reports = useStudio((state) => state.reports);
  const curves = useStudio((state) => state.curves);
  const toggled = useStudio((state) => state.toggled);
  const widthless = !takesAccumulator(recipe);
  const cost = useCost(widthless);
  const workload = useSweep((state) => state.workload);
  const report = useReport();

  const counting = cost === 'bitOperations' && !workload && reports.size > 0;
  useEffect(() => {
    if (!counting) return;
    const controller = new AbortController();
    void fetchWorkload(controller.signal);
    return () => controller.abort();
  }, [counting]);

  const runOf = (run: Report): Run => {
    const costs = {
      width: widthOf(run) ?? FLOAT_COLUMN,
      packedBytes: run.size.packedBytes,
      bitOperations: workload ? bitOperations(workload, run.layers) : 0,
    };
    return { recipe: askedRecipe(run), x: costs[cost], metric: run.metric.quantized };
  };

  // Until this hardware has a run, the last one measured stays on the chart, faded.
  const series = shownSeries(recipe, toggled);
  const isDrawn = (run: Report): boolean =>
    takesAccumulator(run.recipe) !== widthless && series.includes(seriesOf(askedRecipe(run)));
  const all = counting ? [] : [...reports.values()].filter(isDrawn);
  const fresh = all.some((run) => comparable(run.recipe, recipe));
  const shown = fresh ? recipe : (all.at(-1)?.recipe ?? recipe);
  const previewed = Object.values(curves).flatMap(({ previews }) => previews.flatMap((run) => widthOf(run) ?? []));
  return (
    <MetricChart
      id="measured"
      baseline={baseline}
      runs={all.filter((run) => comparable(run.recipe, shown)).map(runOf)}
      current={report && !counting ? runOf(report) : null}
      widths={previewed}
      widthless={widthless}
      stale={!fresh}
      waiting={counting ? 'Counting operations…' : 'Measured runs will stand here. The previews below need none.'}
      picker
    />
  );
}
