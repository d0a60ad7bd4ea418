import type { ReactNode } from 'react';

/** Labels on the left, figures on the right. */
export function Facts({ rows }: { rows: [label: string, value: string][] }): ReactNode {
  return (
    <dl className="facts">
      {rows.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
