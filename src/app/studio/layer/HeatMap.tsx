import { useMemo, type ReactNode } from 'react';
import type { HeatMap as Cells } from '../../../studies/inference/layer-picture';
import { fixed, significant } from '../../format';
import { Plot, type ChartTable } from '../charts/Plot';

/** Zero is clear, so the map suits a light page and a dark one. */
const COLOURS = { negative: [47, 116, 224], positive: [224, 82, 61] };

function imageOf({ width, height, cells, peak }: Cells): string {
  const image = new ImageData(width, height);
  cells.forEach((cell, at) =>
    image.data.set(
      [...COLOURS[cell < 0 ? 'negative' : 'positive'], 255 * (Math.abs(cell) / (peak || 1)) ** 0.75],
      4 * at,
    ),
  );
  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  canvas.getContext('2d')?.putImageData(image, 0, 0);
  return canvas.toDataURL();
}

function tableOf({ width, height, cells }: Cells, inputs: number, outputs: number): ChartTable {
  const rows = Array.from({ length: height }, (_, y) => {
    const row = cells.subarray(y * width, (y + 1) * width);
    const x = row.reduce((most, cell, at) => (Math.abs(cell) > Math.abs(row[most]) ? at : most), 0);
    return {
      cells: [
        String(Math.ceil((y * outputs) / height)),
        significant(row[x], 3),
        String(Math.ceil((x * inputs) / width)),
      ],
    };
  });
  return { header: ['From output', 'Largest value', 'Near input'], rows };
}

interface Props {
  name: string;
  map: Cells;
  inputs: number;
  outputs: number;
}

export function HeatMap({ name, map, inputs, outputs }: Props): ReactNode {
  const image = useMemo(() => imageOf(map), [map]);
  const peak = Number.isInteger(map.peak) ? String(map.peak) : significant(map.peak, 3);
  return (
    <Plot label={`Heat map of the ${name}`} table={() => tableOf(map, inputs, outputs)}>
      <svg width="100%" height="100%">
        <text x={0} y={12}>
          Blue −{peak}, clear 0, red +{peak}
        </text>
        <image href={image} y="7%" width="100%" height="85%" preserveAspectRatio="none" imageRendering="pixelated" />
        <text x="50%" y="98%" textAnchor="middle">
          {fixed(inputs, 0)} inputs across, {fixed(outputs, 0)} outputs down
        </text>
      </svg>
    </Plot>
  );
}
