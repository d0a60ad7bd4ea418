import { Fragment, type ReactNode } from 'react';
import { sentence } from '../format';

/** Names, listed under the reason that they share. */
export function Reasons({ items }: { items: { name: string; reason: string }[] }): ReactNode {
  const groups = new Map<string, string[]>();
  for (const { name, reason } of items) groups.set(reason, [...(groups.get(reason) ?? []), name]);
  return (
    <dl className="reasons">
      {Array.from(groups, ([reason, names]) => (
        <Fragment key={reason}>
          <dt>{sentence(reason)}</dt>
          <dd>{names.join(', ')}</dd>
        </Fragment>
      ))}
    </dl>
  );
}
