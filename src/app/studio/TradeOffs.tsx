import type { ReactNode } from 'react';
import { takesAccumulator } from '../state/series';
import { useStudio } from '../state/studio';
import { LayerTable } from './LayerTable';
import { SeriesPicker } from './charts/Legend';
import { MeasuredChart } from './charts/MeasuredChart';
import { EntropyChart, ErrorChart, SparsityChart } from './charts/PreviewCharts';
import type { ViewProps } from './view-props';

export default function TradeOffs({ baseline }: ViewProps): ReactNode {
  const sampling = useStudio(({ preview }) => preview?.sampling);
  const widthless = useStudio(({ recipe }) => !takesAccumulator(recipe));
  return (
    <>
      <section className="card" aria-label="Pareto chart">
        <header>
          <h2>{widthless ? 'Size' : 'Accumulator width'} against quality</h2>
          <SeriesPicker />
        </header>
        <div className="pair">
          <ErrorChart />
          <MeasuredChart baseline={baseline} />
        </div>
        {sampling && <footer className="hint">Preview: {sampling}</footer>}
      </section>
      <section className="card pair" aria-label="Weight codes">
        <EntropyChart />
        <SparsityChart />
      </section>
      <LayerTable />
    </>
  );
}
