import type { ReactNode } from 'react';
import type { SeriesId } from '../../state/series';

/** Outlines about the origin. Each series' colour is `--series-<id>` in base.css. A method must have both. */
const MARKERS = {
  auto: 'M0-6.2 1.8-2.2 6-1.8 2.8 1 3.7 5.2 0 3-3.7 5.2-2.8 1-6-1.8-1.8-2.2z',
  norm: 'M-4.6 0-2.3-4h4.6L4.6 0 2.3 4h-4.6z',
  box: 'M-4-4h8v8h-8zM-1.6-1.6v3.2h3.2v-3.2z',
  rtn: 'M-3.2-3.2h6.4v6.4h-6.4z',
  gpfq: 'M0-4.6 4.3 3.2h-8.6z',
  optq: 'M-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0',
  'optq-refit': 'M0-4.4 4.2-1.4 2.6 3.6h-5.2L-4.2-1.4z',
  fit: 'M-3.2-4.3 4.6 0-3.2 4.3z',
  ed: 'M0 4.6 4.3-3.2h-8.6z',
  'a2q+': 'M-1.4-4.5h2.8v3.1h3.1v2.8H1.4v3.1h-2.8V1.4h-3.1v-2.8h3.1z',
  'ep-init': 'M0-4.5 4.5 0 0 4.5-4.5 0z',
  naive: 'M-4.2-2.4-2.4-4.2 0-1.8 2.4-4.2 4.2-2.4 1.8 0 4.2 2.4 2.4 4.2 0 1.8-2.4 4.2-4.2 2.4-1.8 0z',
};

export function colourOf(series: SeriesId): string {
  return `var(--series-${series.replace('+', '-plus')})`;
}

export function Marker({ series, hollow = false }: { series: SeriesId; hollow?: boolean }): ReactNode {
  const colour = colourOf(series);
  return <path d={MARKERS[series]} fill={hollow ? 'var(--surface)' : colour} stroke={hollow ? colour : 'none'} />;
}

export function MarkerIcon({ series }: { series: SeriesId }): ReactNode {
  return (
    <svg className="marker" viewBox="-6 -6 12 12" aria-hidden="true">
      <Marker series={series} />
    </svg>
  );
}
