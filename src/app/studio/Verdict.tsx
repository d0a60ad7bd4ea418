import type { ReactNode } from 'react';
import type { Audit } from '../../audit/types';
import { hasNoIntegerLayer, registerWidths, toneOf, coverageText, verdict, caveats } from '../../audit/verdict';
import type { Report } from '../../engine/results';
import { counted, sentence } from '../format';
import { Facts } from './Facts';
import { Reasons } from './Reasons';

/** In a few words, for a heading or a cell. */
export function verdictTitle(audit: Audit): string {
  if (hasNoIntegerLayer(audit)) return 'No integer accumulator';
  if (audit.verdict === 'unproven') return 'Unproven';
  if (audit.accumulator === null) return `Needs ${audit.requiredBits} bits`;
  return `${audit.safe ? 'Safe. Cannot' : 'Unsafe. Can'} overflow ${audit.accumulator} bits`;
}

export function Verdict({ report: { audit, totals, notes, ruin } }: { report: Report }): ReactNode {
  const widths: [string, number | null][] = [...registerWidths(audit), ['Data types alone', totals.dataTypeBits]];
  const tone = toneOf(audit);
  return (
    <section>
      <h3 className="eyebrow">Overflow</h3>
      <div className={`verdict ${ruin && tone === 'good' ? 'plain' : tone}`} data-testid="verdict">
        <strong>{verdictTitle(audit)}</strong>
        <p>{audit.safe ? coverageText(audit) : verdict(audit)}</p>
      </div>
      <Facts rows={widths.filter(([, bits]) => bits !== null).map(([label, bits]) => [label, `${bits} bits`])} />
      <details>
        <summary>Not covered: {counted(audit.notCovered.length, 'product')}</summary>
        <Reasons items={audit.notCovered} />
        {[...caveats(audit), ...notes].map((note) => (
          <p key={note} className="hint">
            {sentence(note)}
          </p>
        ))}
      </details>
    </section>
  );
}
