import type { ReactNode } from 'react';
import { Bar, BarChart, CartesianGrid, ReferenceLine, Tooltip, XAxis, YAxis } from 'recharts';
import type { Audit, AuditedLayer } from '../../audit/types';
import { fixed } from '../format';
import { Plot } from '../studio/charts/Plot';

const COLUMNS: [
  label: string,
  unit: string,
  field: Exclude<keyof AuditedLayer, 'name' | 'block' | 'assumedBits' | 'bound'>,
][] = [
  ['Required', 'bits', 'accumulatorBits'],
  ['Can overflow', '', 'overflowing'],
  ['All tiles', 'bits', 'sumBits'],
  ['With bias', 'bits', 'totalBits'],
  ['Inputs', 'K', 'inputs'],
  ['Outputs', 'C', 'outputs'],
  ['Least sum', '', 'min'],
  ['Greatest sum', '', 'max'],
  ['Accumulators', '', 'accumulators'],
];

function Chart({ audit: { layers, accumulator } }: { audit: Audit }): ReactNode {
  const data = layers.map(({ accumulatorBits, overflowing }, i) => ({
    place: i + 1,
    bits: accumulatorBits,
    fill: overflowing > 0 ? 'var(--bad)' : 'var(--accent)',
  }));
  return (
    <Plot
      label="The bits that each layer needs"
      table={() => ({
        header: ['Layer', 'Required (bits)'],
        rows: layers.map(({ name, accumulatorBits }) => ({ cells: [name, String(accumulatorBits)] })),
      })}
    >
      <BarChart
        responsive
        width="100%"
        height="100%"
        data={data}
        maxBarSize={36}
        margin={{ top: 18, right: 48 }}
        accessibilityLayer={false}
      >
        <CartesianGrid vertical={false} />
        <XAxis dataKey="place" height={38} label={{ value: 'Layer, in graph order', position: 'insideBottom' }} />
        <YAxis
          width={52}
          allowDecimals={false}
          label={{ value: 'Required (bits)', angle: -90, position: 'insideLeft', textAnchor: 'middle', offset: 6 }}
        />
        <Tooltip
          cursor={false}
          isAnimationActive={false}
          labelFormatter={(place) => layers[Number(place) - 1]?.name}
          contentStyle={{ background: 'var(--surface)', borderColor: 'var(--edge)' }}
        />
        <Bar dataKey="bits" name="Required" unit=" bits" fill="var(--accent)" isAnimationActive={false} />
        {accumulator !== null && (
          <ReferenceLine
            y={accumulator}
            ifOverflow="extendDomain"
            label={{ value: `P = ${accumulator}`, position: 'right' }}
          />
        )}
      </BarChart>
    </Plot>
  );
}

export function RequiredBitsCard({ audit }: { audit: Audit }): ReactNode {
  const columns = COLUMNS.filter(([, , field]) => field !== 'overflowing' || audit.accumulator !== null);
  return (
    <section className="card" aria-label="Layers">
      <header>
        <h2>Layers</h2>
        <p className="hint">
          “Required” is the accumulator width that the layer’s worst input takes in one tile. “All tiles” is what adding
          the tiles up takes, and “With bias” the same with the bias and the zero-point term.
        </p>
      </header>
      <Chart audit={audit} />
      <div className="scroller" tabIndex={0} role="group" aria-label="Layer table">
        <table>
          <thead>
            <tr>
              <th scope="col">Layer</th>
              {columns.map(([label, unit]) => (
                <th key={label} scope="col">
                  {label} <small>{unit}</small>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {audit.layers.map((layer, i) => (
              <tr key={i} className={layer.overflowing > 0 ? 'overflowing' : undefined}>
                <th scope="row">
                  <span className="muted">{i + 1}</span> {layer.name}
                </th>
                {columns.map(([label, , field]) => (
                  <td key={label}>{fixed(layer[field] ?? NaN, 0)}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
