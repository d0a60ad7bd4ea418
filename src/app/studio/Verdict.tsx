import type { ReactNode } from 'react';
import type { Audit } from '../../audit/types';
import type { Report } from '../../engine/results';
import { counted, fixed, sentence } from '../format';
import { Facts } from './Facts';
import { Reasons } from './Reasons';

export function verdictOf(audit: Audit): { tone: 'good' | 'bad' | 'plain'; title: string; detail: string } {
  if (audit.requiredBits === null) {
    return { tone: 'plain', title: 'No integer accumulator', detail: 'The file has no integer product to check.' };
  }
  const total = (field: 'accumulators' | 'overflowing'): number =>
    audit.layers.reduce((sum, layer) => sum + layer[field], 0);
  const all = counted(total('accumulators'), 'accumulator');
  if (audit.accumulator === null) {
    const detail = `No width was set. The worst input to its ${all} fits in this one.`;
    return { tone: 'plain', title: `Needs ${audit.requiredBits} bits`, detail };
  }
  if (!audit.safe) {
    const detail = `Some input overflows ${fixed(total('overflowing'), 0)} of its ${all}.`;
    return { tone: 'bad', title: `Can overflow ${audit.accumulator} bits`, detail };
  }
  const detail = `The worst possible input fits all ${all}, going by the codes in the written file.`;
  return { tone: 'good', title: `Cannot overflow ${audit.accumulator} bits`, detail };
}

export function Verdict({ report: { audit, totals, notes } }: { report: Report }): ReactNode {
  const { tone, title, detail } = verdictOf(audit);
  const outer = Math.max(...audit.layers.map(({ outerBits }) => outerBits));
  const widths: [string, number | null][] = [
    ['Worst case needs', audit.requiredBits],
    ['Data types alone need', totals.dataTypeBits],
    ['Adding up the tiles needs', audit.tile !== null && audit.layers.length > 0 ? outer : null],
  ];
  return (
    <section>
      <h3 className="eyebrow">Overflow</h3>
      <div className={`verdict ${tone}`} data-testid="verdict">
        <strong>{title}</strong>
        <p>{detail}</p>
      </div>
      <Facts rows={widths.filter(([, bits]) => bits !== null).map(([label, bits]) => [label, `${bits} bits`])} />
      <details>
        <summary>Not covered: {counted(audit.notCovered.length, 'product')}</summary>
        <Reasons items={audit.notCovered} />
        {notes.map((note) => (
          <p key={note} className="hint">
            {sentence(note)}
          </p>
        ))}
      </details>
    </section>
  );
}
