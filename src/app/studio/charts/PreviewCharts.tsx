import type { ReactNode } from 'react';
import type { Preview, Totals } from '../../../engine/results';
import { bitsOf } from '../../../numerics/formats';
import { fixed } from '../../format';
import { widthOf } from '../../state/plan';
import { SERIES, takesAccumulator } from '../../state/series';
import { useStudio } from '../../state/studio';
import { errorInDecibels, linearAxis } from './axes';
import { bitsAWeight, bitsAxis, type CostAxis } from './costs';
import { WidthChart, type Point, type Trace } from './WidthChart';

interface Plot {
  speed: 'Preview';
  waiting: string;
  traces: Trace[];
  current: Point | null;
  xAxis?: CostAxis;
}

function usePlot(value: (totals: Totals) => number, unit: string): { plot: Plot; values: number[] } {
  const curves = useStudio((state) => state.curves);
  const preview = useStudio((state) => state.preview);
  const pointOf = (run: Preview): Point => {
    const y = value(run.totals);
    return { x: widthOf(run) ?? bitsAWeight(run), y, recipe: run.recipe, reading: `${fixed(y, 2)} ${unit}, previewed` };
  };
  const current = preview && pointOf(preview);
  const byWidth = !preview || takesAccumulator(preview.recipe);
  const traces = SERIES.flatMap((series): Trace[] => {
    const curve = curves[series];
    // Float and integer runs share no axis, so a stale curve of the other kind goes at once.
    const points = curve?.previews.filter(({ recipe }) => takesAccumulator(recipe) === byWidth).map(pointOf);
    return points?.length ? [{ series, points, look: curve?.stale ? 'stale' : undefined }] : [];
  });
  const all = [...traces.flatMap(({ points }) => points), ...(current ? [current] : [])];
  const xAxis = byWidth ? undefined : bitsAxis(all.map(({ x }) => x));
  return {
    plot: { speed: 'Preview', waiting: 'Gathering statistics…', traces, current, xAxis },
    values: all.map(({ y }) => y),
  };
}

export function ErrorChart(): ReactNode {
  const { plot, values } = usePlot(({ relativeError }) => errorInDecibels(relativeError), 'dB');
  return (
    <WidthChart
      id="preview"
      title="Layer error"
      caption="The power of a layer’s error over that of its output. Lower is better. A quick guide, not the model’s quality."
      yLabel="Mean layer error (dB)"
      yAxis={linearAxis(values)}
      {...plot}
    />
  );
}

export function EntropyChart(): ReactNode {
  const { plot, values } = usePlot(({ entropy }) => entropy, 'bits a weight');
  const bits = plot.current && bitsOf(plot.current.recipe.weights);
  return (
    <WidthChart
      id="entropy"
      title="Entropy"
      caption="The information in the weight codes. It reaches M bits only when all codes are equally common."
      yLabel="Entropy (bits a weight)"
      yAxis={linearAxis([0, bits ?? 0, ...values])}
      reference={bits ? { y: bits, label: `Ceiling, M = ${bits}`, right: Boolean(plot.xAxis) } : undefined}
      {...plot}
    />
  );
}

export function SparsityChart(): ReactNode {
  const { plot, values } = usePlot(({ sparsity }) => 100 * sparsity, '% zeros');
  return (
    <WidthChart
      id="sparsity"
      title="Sparsity"
      caption="The share of weight codes that are zero. Pruning, few bits or a narrow accumulator force more of them there."
      yLabel="Zero codes (%)"
      yAxis={linearAxis([0, ...values])}
      {...plot}
    />
  );
}
