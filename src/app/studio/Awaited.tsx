import type { ReactNode } from 'react';
import { sentence } from '../format';

export const UNMEASURED = 'This comes with the recipe’s measured run.';

/** Stands in for an answer that has not come, or says why it will not. */
export function Awaited({ failure, children }: { failure?: string; children: ReactNode }): ReactNode {
  if (failure === undefined) return <p className="placeholder">{children}</p>;
  return (
    <p className="banner error" role="alert">
      {sentence(failure)}
    </p>
  );
}
