import type { ReactNode } from 'react';
import type { StepTrace } from '../../../studies/bbq/steps';
import { counted, fixed } from '../../format';
import { errorInDecibels } from '../charts/axes';

/** Each quantizer's entropy as a bar that ends at the ceiling, with its error beside it. */
export function Entropies({ width: { bits, scores } }: { width: StepTrace['widths'][number] }): ReactNode {
  return (
    <table className="bbq-entropies">
      <thead>
        <tr>
          <th scope="col">Quantizer</th>
          <th scope="col">Ceiling, {counted(bits, 'bit')}</th>
          <th scope="col">Entropy (bits)</th>
          <th scope="col">Error (dB)</th>
        </tr>
      </thead>
      <tbody>
        {scores.map(({ label, entropy, relativeError }) => (
          <tr key={label}>
            <th scope="row">{label}</th>
            <td className="track">
              <div
                role="img"
                aria-label={`${fixed((100 * entropy) / bits, 0)}% of the ceiling`}
                style={{ width: `${(100 * entropy) / bits}%` }}
              />
            </td>
            <td>{fixed(entropy, 3)}</td>
            <td>{fixed(errorInDecibels(relativeError), 1)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
