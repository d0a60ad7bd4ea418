import type { ReactNode } from 'react';
import type { Audit } from '../../audit/types';
import { coverageText, hasNoIntegerLayer, toneOf, verdict } from '../../audit/verdict';
import type { Report } from '../../engine/results';
import { counted } from '../format';
import { isLong, useStudio } from '../state/studio';

/** In a few words, for a heading or a cell. */
export function verdictTitle(audit: Audit): string {
  if (hasNoIntegerLayer(audit)) return 'No integer accumulator';
  if (audit.verdict === 'unproven') return 'Unproven';
  if (audit.accumulator === null) return `Needs ${audit.requiredBits} bits`;
  return `${audit.safe ? 'Safe. Cannot' : 'Unsafe. Can'} overflow ${audit.accumulator} bits`;
}

/** A sum of nothing cannot overflow, which is no good news. */
export function emptiedNote({ layers }: Audit): string | null {
  const emptied = layers.filter(({ min, max }) => min === 0 && max === 0).length;
  return emptied > 0 ? `Ruined: every weight is 0 in ${emptied} of ${counted(layers.length, 'layer')}` : null;
}

export function Verdict({ report }: { report: Report | null }): ReactNode {
  const isAwaited = useStudio(({ estimate, task }) => task !== null || !isLong(estimate));
  if (!report) {
    return (
      <div className="verdict">
        <strong>Not audited yet</strong>
        <p>{isAwaited ? 'The verdict comes with the measured run.' : 'This run is long, so it waits for you.'}</p>
      </div>
    );
  }
  const { audit, ruin } = report;
  const tone = toneOf(audit);
  return (
    <div className={`verdict ${ruin && tone === 'good' ? 'plain' : tone}`} data-testid="verdict">
      <strong>{verdictTitle(audit)}</strong>
      <p>{audit.safe ? coverageText(audit) : verdict(audit)}</p>
    </div>
  );
}
