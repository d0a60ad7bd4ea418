import { useRef, useState, type ReactNode } from 'react';
import { download } from '../download';
import { chartPng, chartSvg } from './picture';

export interface ChartTable {
  header: string[];
  /** A row's `act` is what a click on its point does. */
  rows: { cells: string[]; act?: () => void }[];
}

interface Props {
  /** What is drawn, in words. It also names the saved files. */
  label: string;
  table: () => ChartTable;
  className?: string;
  children: ReactNode;
}

function Table({ label, table: { header, rows } }: { label: string; table: ChartTable }): ReactNode {
  return (
    <div className="plot scroller" tabIndex={0} role="group" aria-label={label}>
      <table>
        <thead>
          <tr>
            {header.map((cell) => (
              <th key={cell} scope="col">
                {cell}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map(({ cells: [first, ...rest], act }, row) => (
            <tr key={row}>
              <th scope="row">{act ? <button onClick={act}>{first}</button> : first}</th>
              {rest.map((cell, column) => (
                <td key={column}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** The frame of every chart: it can be read as a table instead, and saved as a picture. */
export function Plot({ label, table, className = '', children }: Props): ReactNode {
  const [tabular, setTabular] = useState(false);
  const frame = useRef<HTMLDivElement>(null);
  async function save(type: 'svg' | 'png'): Promise<void> {
    const chart = frame.current?.querySelector<SVGSVGElement>('svg:not(.marker)');
    if (!chart) return;
    const name = label
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]+/gu, '-')
      .slice(0, 80);
    const picture = chartSvg(chart, label);
    download(
      type === 'svg' ? new Blob([picture.text], { type: 'image/svg+xml' }) : await chartPng(picture),
      `${name}.${type}`,
    );
  }
  return (
    <div className="framed">
      <div className="plot-tools" role="group" aria-label={`Chart tools: ${label}`}>
        <button aria-pressed={tabular} onClick={() => setTabular(!tabular)}>
          Table
        </button>
        {(['svg', 'png'] as const).map((type) => (
          <button key={type} disabled={tabular} title={`Save as ${type.toUpperCase()}`} onClick={() => void save(type)}>
            {type.toUpperCase()}
          </button>
        ))}
      </div>
      {tabular ? (
        <Table label={label} table={table()} />
      ) : (
        <div ref={frame} className={`plot ${className}`} role="img" aria-label={label}>
          {children}
        </div>
      )}
    </div>
  );
}
