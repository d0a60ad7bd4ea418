import type { ReactNode } from 'react';
import { CONSTRAINT_INFO, METHOD_INFO, METHODS } from '../../../methods/catalog';
import { baselineMethod } from '../../../studies/sweep/grid';
import { SERIES } from '../../state/plan';
import { useStudio } from '../../state/studio';
import { MarkerIcon } from './Marker';

const INFO = { ...CONSTRAINT_INFO, ...METHOD_INFO };

export function Legend({
  baselines = true,
  widthless = false,
}: {
  baselines?: boolean;
  widthless?: boolean;
}): ReactNode {
  const method = useStudio(({ recipe }) => METHOD_INFO[baselineMethod(recipe.method)].label);
  return (
    <>
      <ul className="legend" aria-label="Series">
        {(widthless ? METHODS : SERIES).map((series) => (
          <li key={series} title={INFO[series].summary}>
            <MarkerIcon series={series} /> {INFO[series].label}
          </li>
        ))}
        <li>
          <span className="ring" /> Current
        </li>
      </ul>
      <p className="hint">
        Click a point to load its recipe.{' '}
        {widthless && 'These settings have no integer accumulator, so the methods are set against size.'}
        {baselines &&
          !widthless &&
          `The baselines use ${method}: EP-init cuts its result down to fit, and naive leaves it alone and takes the width that the data types need.`}
      </p>
    </>
  );
}
