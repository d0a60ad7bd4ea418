import type { ReactNode } from 'react';
import { Bar, BarChart, CartesianGrid, ReferenceLine, Tooltip, XAxis, YAxis } from 'recharts';
import { VARIANTS, type LayerRequiredBits, type Variant } from '../../../studies/overflow/results';
import { Plot } from '../charts/Plot';
import { VARIANT_LABELS } from './store';

/** How many accumulators need each width, with a line after the last width that fits. */
export function BitsChart({ layer, P }: { layer: Record<Variant, LayerRequiredBits>; P: number }): ReactNode {
  const widths = VARIANTS.flatMap((variant) => layer[variant].histogram.map(({ bits }) => bits));
  const [low, high] = [Math.min(P - 1, ...widths), Math.max(P + 1, ...widths)];
  const count = (variant: Variant, width: number): number =>
    layer[variant].histogram.find(({ bits }) => bits === width)?.count ?? 0;
  const data = Array.from({ length: high - low + 1 }, (_, i) => ({
    bits: low + i,
    ...Object.fromEntries(VARIANTS.map((variant) => [variant, count(variant, low + i)])),
  }));
  return (
    <>
      <ul className="legend">
        {VARIANTS.map((variant) => (
          <li key={variant} className={variant}>
            <span className="swatch" /> {VARIANT_LABELS[variant]}
          </li>
        ))}
      </ul>
      <Plot
        label="Accumulators by the bits that they need"
        table={() => ({
          header: ['Width needed (bits)', ...VARIANTS.map((variant) => VARIANT_LABELS[variant])],
          rows: data.map(({ bits }) => ({
            cells: [bits, ...VARIANTS.map((variant) => count(variant, bits))].map(String),
          })),
        })}
      >
        <BarChart
          responsive
          width="100%"
          height="100%"
          data={data}
          maxBarSize={36}
          margin={{ top: 18, right: 6 }}
          accessibilityLayer={false}
        >
          <CartesianGrid vertical={false} />
          <XAxis
            dataKey="bits"
            height={38}
            tickSize={4}
            label={{ value: 'Width needed (bits)', position: 'insideBottom', offset: 2 }}
          />
          <YAxis
            width={52}
            allowDecimals={false}
            axisLine={false}
            tickLine={false}
            label={{ value: 'Accumulators', angle: -90, position: 'insideLeft', textAnchor: 'middle', offset: 6 }}
          />
          <Tooltip
            cursor={false}
            isAnimationActive={false}
            labelFormatter={(bits) => `${String(bits)} bits`}
            contentStyle={{ background: 'var(--surface)', borderColor: 'var(--edge)' }}
          />
          {VARIANTS.map((variant) => (
            <Bar
              key={variant}
              dataKey={variant}
              name={VARIANT_LABELS[variant]}
              fill={`var(--${variant})`}
              minPointSize={(value) => (value ? 2 : 0)}
              isAnimationActive={false}
            />
          ))}
          <ReferenceLine x={P} position="end" label={{ value: `P = ${P}`, position: 'top' }} />
        </BarChart>
      </Plot>
    </>
  );
}
