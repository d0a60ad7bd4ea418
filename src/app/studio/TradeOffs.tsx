import { lazy, type ReactNode } from 'react';
import { counted } from '../format';
import { Fold } from '../shell/Fold';
import { useStudio } from '../state/studio';
import { SeriesPicker } from './charts/Legend';
import { MeasuredChart } from './charts/MeasuredChart';
import { EntropyChart, ErrorChart, SparsityChart } from './charts/PreviewCharts';
import Compare from './Compare';
import type { ViewProps } from './view-props';

const SweepView = lazy(() => import('./sweep/SweepView'));
const Sparsity = lazy(() => import('./sparsity/Sparsity'));

export default function TradeOffs(props: ViewProps): ReactNode {
  const sampling = useStudio(({ preview }) => preview?.sampling);
  const pins = useStudio((state) => state.pins.length);
  const muted = (text: string): ReactNode => <span className="muted">{text}</span>;
  return (
    <>
      <section className="card frontier" aria-label="Pareto frontier">
        <header>
          <h2>Pareto frontier</h2>
          <SeriesPicker />
        </header>
        <MeasuredChart baseline={props.baseline} />
      </section>
      <section className="card previews" aria-label="Live previews">
        <div className="pair">
          <ErrorChart />
          <EntropyChart />
          <SparsityChart />
        </div>
        {sampling && <footer className="hint">{sampling}</footer>}
      </section>
      <Fold title="Compare" note={muted(pins > 0 ? counted(pins, 'pinned run') : 'Pinned runs, side by side')}>
        <Compare />
      </Fold>
      <Fold title="Sweep" note={muted('A grid over any settings')}>
        <SweepView />
      </Fold>
      <Fold title="Pruning order" note={muted('Prune first, or quantize first')}>
        <Sparsity {...props} />
      </Fold>
    </>
  );
}
