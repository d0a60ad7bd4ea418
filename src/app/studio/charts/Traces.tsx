import type { ReactNode } from 'react';
import { Curve, DefaultZIndexes, useXAxisScale, useYAxisScale, ZIndexLayer } from 'recharts';
import type { Recipe } from '../../../recipe/recipe';
import { seriesOf, type SeriesId } from '../../state/series';
import { changeRecipe } from '../../state/studio';
import { describeWidths } from '../describe';
import { colourOf, Marker } from './Marker';

export interface Point {
  x: number;
  y: number;
  recipe: Recipe;
  /** The true value with its unit. */
  reading: string;
  /** The value lies off the axis, and is drawn hollow at its edge. */
  clipped?: boolean;
}

export interface Trace {
  series: SeriesId;
  points: Point[];
  /** Stale traces are fading out; loose ones are faint and not joined. */
  look?: 'stale' | 'loose';
}

/** A point and its place in pixels. */
export interface Hover {
  point: Point;
  x: number;
  y: number;
}

interface Props {
  traces: Trace[];
  current: Point | null;
  /** The point under the pointer, and then those that coincide with it. */
  onHover: (hovered: Hover[]) => void;
}

/** In pixels: marks that are closer than this hide each other. */
const MARK = 9;

function areClose(a: Hover, b: Hover): boolean {
  return Math.abs(a.x - b.x) < MARK && Math.abs(a.y - b.y) < MARK;
}

/** Where each mark is drawn: beside an earlier series' mark that it would hide. Faint ones stay put. */
function dodged(traces: Trace[], placed: (point: Point) => Hover): Map<Point, Hover> {
  const marks = new Map<Point, Hover>();
  for (const { points } of traces.filter(({ look }) => look !== 'loose')) {
    const earlier = [...marks.values()];
    for (const place of points.map(placed)) {
      const free = [0, 1, -1, 2, -2]
        .map((step) => ({ ...place, x: place.x + step * MARK }))
        .find((spot) => !earlier.some((mark) => areClose(mark, spot)));
      marks.set(place.point, free ?? place);
    }
  }
  return marks;
}

/**
 * All the series as one layer on the chart's scales. A `Scatter` for each would subscribe every point to the chart's
 * store, and take several frames to follow a slider.
 */
export function Traces({ traces, current, onHover }: Props): ReactNode {
  const [xScale, yScale] = [useXAxisScale(), useYAxisScale()];
  if (!xScale || !yScale) return null;
  const placed = (point: Point): Hover => ({ point, x: xScale(point.x) ?? 0, y: yScale(point.y) ?? 0 });
  const own = ({ series }: Trace): number => Number(current !== null && seriesOf(current.recipe) === series);
  const marks = dodged(
    traces.toSorted((a, b) => own(b) - own(a)),
    placed,
  );
  const hovered = ({ point }: Hover): Hover[] => [
    placed(point),
    ...traces
      .flatMap(({ points }) => points.map(placed))
      .filter((other) => other.point !== point && areClose(other, placed(point))),
  ];
  return (
    <ZIndexLayer zIndex={DefaultZIndexes.scatter}>
      {traces
        .toSorted((a, b) => own(a) - own(b))
        .map(({ series, points, look }) => (
          <g key={`${series} ${look === 'loose'}`} className={`trace ${look ?? ''}`}>
            {look !== 'loose' && (
              <Curve
                points={points.map(placed)}
                fill="none"
                stroke={colourOf(series)}
                strokeDasharray={series === 'ep-init' ? '4 3' : 'none'}
              />
            )}
            {points
              .map((point) => marks.get(point) ?? placed(point))
              .map((place, index) => (
                <g
                  key={index}
                  className="dot"
                  data-point={`${series} ${place.point.x}`}
                  transform={`translate(${place.x} ${place.y})`}
                  onClick={() => changeRecipe(place.point.recipe)}
                  onPointerEnter={() => onHover(hovered(place))}
                  onPointerLeave={() => onHover([])}
                >
                  <circle r={MARK / 2 + 1} fill="transparent" />
                  <Marker series={series} hollow={place.point.clipped} />
                </g>
              ))}
          </g>
        ))}
      {current && (
        <circle
          className="current"
          data-recipe={describeWidths(current.recipe)}
          cx={placed(current).x}
          cy={placed(current).y}
          r={8}
        />
      )}
    </ZIndexLayer>
  );
}
