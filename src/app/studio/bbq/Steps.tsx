import type { ReactNode } from 'react';
import type { Histogram } from '../../../numerics/histogram';
import type { StepTrace } from '../../../studies/bbq/steps';
import { Bars } from '../charts/Bars';

interface StepProps {
  title: string;
  caption: string;
  histogram: Histogram;
  /** Where one code ends and the next begins. */
  edges?: number[];
  unit: string;
}

function Step({ title, caption, ...bars }: StepProps): ReactNode {
  return (
    <figure data-testid="bbq-step">
      <h3>{title}</h3>
      <Bars label={`Histogram: ${title}`} {...bars} />
      <figcaption className="hint">{caption}</figcaption>
    </figure>
  );
}

interface Props {
  trace: StepTrace;
  width: StepTrace['widths'][number];
  block: number;
  /** What shares a σ. */
  unit: string;
}

export function Steps({ trace, width: { bits, thresholds, codes }, block, unit }: Props): ReactNode {
  const rotation =
    block > 1
      ? `A Hadamard transform mixes each block of ${block} values, which pulls outliers in.`
      : 'Nothing changes: the block size is 1, as the layer’s channel count is odd or the recipe says so.';
  return (
    <div className="histograms">
      <Step title="1. Raw" caption="The values as the float model has them." histogram={trace.raw} unit="Value" />
      <Step title="2. Rotated" caption={rotation} histogram={trace.rotated} unit="Value" />
      <Step
        title="3. Normalised"
        caption={`Divided by σ, the root mean square of ${unit}. Lines part the codes; the end bars include all beyond.`}
        histogram={trace.normalised}
        edges={thresholds}
        unit="Value (σ)"
      />
      <Step
        title="4. Through Φ"
        caption="Φ, the Gaussian’s cumulative distribution, turns a bell into a flat box."
        histogram={trace.uniform}
        edges={thresholds.map((_, i) => (i + 1) / 2 ** bits)}
        unit="Φ(value)"
      />
      <Step
        title="5. Codes"
        caption={`The box is cut into ${2 ** bits} equal parts. The flatter it is, the higher the entropy.`}
        histogram={codes}
        unit="Code"
      />
    </div>
  );
}
