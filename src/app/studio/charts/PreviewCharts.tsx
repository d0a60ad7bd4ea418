import type { ReactNode } from 'react';
import { integerFormat } from '../../../numerics/formats';
import type { Preview, Totals } from '../../../pipeline/results';
import { fixed } from '../../format';
import { SERIES, widthOf } from '../../state/plan';
import { useStudio } from '../../state/studio';
import { errorInDecibels, FLOAT_COLUMN, linearAxis } from './axes';
import { WidthChart, type Point, type Trace } from './WidthChart';

interface Plot {
  speed: 'Preview';
  waiting: string;
  traces: Trace[];
  current: Point | null;
}

function usePlot(value: (totals: Totals) => number, unit: string): { plot: Plot; values: number[] } {
  const curves = useStudio((state) => state.curves);
  const preview = useStudio((state) => state.preview);
  const pointOf = (run: Preview): Point => {
    const y = value(run.totals);
    return { x: widthOf(run) ?? FLOAT_COLUMN, y, recipe: run.recipe, reading: `${fixed(y, 2)} ${unit}, previewed` };
  };
  const current = preview && pointOf(preview);
  const traces = SERIES.flatMap((series): Trace[] => {
    const curve = curves[series];
    // Float and integer runs share no axis, so a stale curve of the other kind goes at once.
    const points = curve?.previews
      .map(pointOf)
      .filter(({ x }) => (x === FLOAT_COLUMN) === (current?.x === FLOAT_COLUMN));
    return points?.length ? [{ series, points, look: curve?.stale ? 'stale' : undefined }] : [];
  });
  const values = [...traces.flatMap(({ points }) => points), ...(current ? [current] : [])].map(({ y }) => y);
  return { plot: { speed: 'Preview', waiting: 'Gathering statistics…', traces, current }, values };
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
  const bits = plot.current && integerFormat(plot.current.recipe.weights)?.bits;
  return (
    <WidthChart
      id="entropy"
      title="Entropy"
      caption="The information in the weight codes. It reaches M bits only when all codes are equally common."
      yLabel="Entropy (bits a weight)"
      yAxis={linearAxis([0, bits ?? 0, ...values])}
      reference={bits ? { y: bits, label: `Ceiling, M = ${bits}` } : undefined}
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
      caption="The share of weight codes that are zero. A narrow accumulator forces more of them there."
      yLabel="Zero codes (%)"
      yAxis={linearAxis([0, ...values])}
      {...plot}
    />
  );
}
