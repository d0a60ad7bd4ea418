import { useState, type ReactNode } from 'react';
import { recipeAt, type Sweep, type SweepPoint } from '../../../studies/sweep/file';
import { fixed } from '../../format';
import { recipeKey } from '../../state/plan';
import { useStudio } from '../../state/studio';
import { useSweep } from '../../state/sweep';
import { errorInDecibels, FLOAT_COLUMN, linearAxis } from '../charts/axes';
import { CostPicker } from '../charts/CostPicker';
import { costAxis } from '../charts/costs';
import { frontierTraces } from '../charts/frontier';
import { Legend } from '../charts/Legend';
import { MetricChart, type Run } from '../charts/MetricChart';
import { WidthChart } from '../charts/WidthChart';
import { tileLabel } from './axes';

/** One tile size at a time, because a smaller tile would win every comparison. */
export function SweepCharts({ sweep }: { sweep: Sweep }): ReactNode {
  const cost = useSweep((state) => state.cost);
  const currentKey = useStudio(({ recipe }) => recipeKey(recipe));
  const [wanted, setWanted] = useState(0);
  const tiles = sweep.grid.tile;
  const tileIndex = wanted < tiles.length ? wanted : 0;
  const points = sweep.points.filter(({ tile }) => tile === tiles[tileIndex]);

  const place = (point: SweepPoint): Omit<Run, 'metric'> => ({
    recipe: recipeAt(sweep.recipe, point),
    x: point[cost] ?? FLOAT_COLUMN,
  });
  const current = <T extends Omit<Run, 'metric'>>(all: T[]): T | null =>
    all.find(({ recipe }) => recipeKey(recipe) === currentKey) ?? null;
  const previews = points.map((point) => {
    const y = errorInDecibels(point.preview.relativeError);
    return { ...place(point), y, score: -y, reading: `${fixed(y, 2)} dB, previewed` };
  });
  const runs = points.flatMap((point) =>
    point.measured ? { ...place(point), metric: point.measured.metric ?? NaN } : [],
  );
  const traces = frontierTraces(previews, cost).filter(({ look }) => look !== 'loose');
  const drawn = traces.flatMap((trace) => trace.points);

  return (
    <section className="card" aria-label="Sweep frontiers">
      <header>
        <h2>Frontiers</h2>
        <CostPicker />
        {tiles.length > 1 && (
          <label>
            Tile{' '}
            <select value={tileIndex} onChange={(event) => setWanted(Number(event.target.value))}>
              {tiles.map((tile, index) => (
                <option key={tile} value={index}>
                  {tileLabel(tile)}
                </option>
              ))}
            </select>
          </label>
        )}
        <Legend series={traces.map(({ series }) => series)} />
      </header>
      <div className="pair">
        <WidthChart
          id="sweep-preview"
          title="Layer error"
          speed="Preview"
          caption="Each method’s best previews. Lower is better. They choose what is measured, and are not the model’s quality."
          xAxis={costAxis(
            cost,
            drawn.map(({ x }) => x),
          )}
          yLabel="Mean layer error (dB)"
          yAxis={linearAxis(drawn.map(({ y }) => y))}
          traces={traces}
          current={current(drawn)}
          waiting="Nothing is previewed yet."
        />
        <MetricChart
          id="sweep-measured"
          baseline={sweep.metric}
          runs={runs}
          current={current(runs)}
          waiting="Nothing is measured yet."
        />
      </div>
    </section>
  );
}
