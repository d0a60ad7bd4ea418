import type { ReactNode } from 'react';
import type { Histogram, Walk } from '../../../pipeline/bbq/walk';
import { fixed, significant } from '../../format';

interface StepProps {
  title: string;
  caption: string;
  histogram: Histogram;
  /** Where one code ends and the next begins. */
  edges?: number[];
  format: (value: number) => string;
}

function Step({ title, caption, histogram: { low, high, counts }, edges = [], format }: StepProps): ReactNode {
  const most = Math.max(...counts);
  // A rare value still shows: outliers are what the rotation is for.
  const heights = counts.map((count) => count && Math.max(1.5, (95 * count) / most));
  return (
    <figure data-testid="bbq-step">
      <h3>{title}</h3>
      <svg
        viewBox={`0 0 ${counts.length} 100`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`Histogram: ${title}`}
      >
        {heights.map((height, bin) => (
          <rect key={bin} x={bin + 0.06} width={0.88} y={100 - height} height={height}>
            <title>{fixed(counts[bin], 0)}</title>
          </rect>
        ))}
        {edges.map((edge) => (
          <path key={edge} d={`M${(counts.length * (edge - low)) / (high - low)} 0v100`} />
        ))}
      </svg>
      <div className="line hint">
        <span>{format(low)}</span>
        <span>{format(high)}</span>
      </div>
      <figcaption className="hint">{caption}</figcaption>
    </figure>
  );
}

interface Props {
  walk: Walk;
  width: Walk['widths'][number];
  block: number;
  /** What shares a σ. */
  unit: string;
}

export function Steps({ walk, width: { bits, thresholds, codes }, block, unit }: Props): ReactNode {
  const value = (x: number): string => significant(x, 3);
  const rotation =
    block > 1
      ? `A Hadamard transform mixes each block of ${block} values, which pulls outliers in.`
      : 'Nothing changes: the block size is 1, as the layer’s channel count is odd or the recipe says so.';
  return (
    <div className="bbq-steps">
      <Step title="1. Raw" caption="The values as the float model has them." histogram={walk.raw} format={value} />
      <Step title="2. Rotated" caption={rotation} histogram={walk.rotated} format={value} />
      <Step
        title="3. Normalised"
        caption={`Divided by σ, the root mean square of ${unit}. Lines part the codes; the end bars include all beyond.`}
        histogram={walk.normalised}
        edges={thresholds}
        format={(x) => `${fixed(x, 0)}σ`}
      />
      <Step
        title="4. Through Φ"
        caption="Φ, the Gaussian’s cumulative distribution, turns a bell into a flat box."
        histogram={walk.uniform}
        edges={thresholds.map((_, i) => (i + 1) / 2 ** bits)}
        format={String}
      />
      <Step
        title="5. Codes"
        caption={`The box is cut into ${2 ** bits} equal parts. The flatter it is, the higher the entropy.`}
        histogram={codes}
        format={(x) => fixed(x, Number.isInteger(x) ? 0 : 1)}
      />
    </div>
  );
}
