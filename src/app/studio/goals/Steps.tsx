import type { ReactNode } from 'react';
import type { SeekStep } from '../../../studies/goals/seek';
import { byteSize } from '../../format';
import { METRIC_INFO } from '../metrics';

/** The measured runs of a search, in the order in which they were made. */
export function Steps({ steps, judged }: { steps: SeekStep[]; judged: boolean }): ReactNode {
  if (steps.length === 0) return null;
  const { label, unit, factor, format } = METRIC_INFO[steps[0].metric.name];
  const verdict = ({ safe, meets }: SeekStep): string => {
    if (!safe) return 'Can overflow';
    if (!judged) return 'Cannot overflow';
    return meets ? 'Meets the goal' : 'Misses';
  };
  return (
    <div className="scroller" tabIndex={0} role="group" aria-label="Measured runs">
      <table>
        <thead>
          <tr>
            {['P', 'Weights', 'Activations', unit ? `${label}, ${unit}` : label, 'Packed', 'Result'].map((heading) => (
              <th key={heading} scope="col">
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {steps.map((step, index) => (
            <tr key={index}>
              <th scope="row">{step.recipe.accumulator} bits</th>
              <td>{step.recipe.weights}</td>
              <td>{step.recipe.activations}</td>
              <td>{format(step.metric.quantized * factor)}</td>
              <td>{byteSize(step.packedBytes)}</td>
              <td className={step.meets ? 'meets' : 'muted'}>{verdict(step)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
