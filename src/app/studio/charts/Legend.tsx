import type { ReactNode } from 'react';
import { planCurves } from '../../state/plan';
import { SERIES, seriesInfo, seriesOf, shownSeries, takesAccumulator, type SeriesId } from '../../state/series';
import { useStudio } from '../../state/studio';
import { MarkerIcon } from './Marker';

/** Names the series of a chart. */
export function Legend({ series }: { series: SeriesId[] }): ReactNode {
  return (
    <ul className="legend" aria-label="Series">
      {series.map((each) => (
        <li key={each}>
          <MarkerIcon series={each} /> {seriesInfo(each, false).label}
        </li>
      ))}
    </ul>
  );
}

/** The studio's series, each a switch. Those that are off stand in a menu. */
export function SeriesPicker(): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const toggled = useStudio((state) => state.toggled);
  const possible = planCurves(recipe, null, SERIES).map(({ series }) => series);
  const shown = shownSeries(recipe, toggled).filter((series) => possible.includes(series));
  const infoOf = (series: SeriesId): ReturnType<typeof seriesInfo> => seriesInfo(series, takesAccumulator(recipe));
  const show = (series: SeriesId, on: boolean): void => useStudio.setState({ toggled: { ...toggled, [series]: on } });
  return (
    <div className="legend" role="group" aria-label="Series">
      {shown.map((series) => (
        <button
          key={series}
          title={infoOf(series).summary}
          aria-label={`Hide ${infoOf(series).label}`}
          disabled={series === seriesOf(recipe)}
          onClick={() => show(series, false)}
        >
          <MarkerIcon series={series} /> {infoOf(series).label}
        </button>
      ))}
      <select aria-label="Add a series" value="" onChange={({ target }) => show(target.value as SeriesId, true)}>
        <option value="">Add a series</option>
        {SERIES.filter((series) => possible.includes(series) && !shown.includes(series)).map((series) => (
          <option key={series} value={series}>
            {infoOf(series).label}
          </option>
        ))}
      </select>
    </div>
  );
}
