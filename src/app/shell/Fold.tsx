import { Suspense, type ReactNode } from 'react';
import { keep, useKept } from '../state/kept';
import { Boundary } from './Boundary';

interface Props {
  /** Also the name under which it is kept open. */
  title: string;
  note?: ReactNode;
  className?: string;
  children: ReactNode;
}

export function unfold(title: string): void {
  keep(`fold ${title}`, true);
}

/** A folded section. Its children exist only while it is open. */
export function Fold({ title, note, className = 'fold', children }: Props): ReactNode {
  const [open, setOpen] = useKept(`fold ${title}`, false);
  return (
    <details className={className} open={open} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <span>{title}</span> {note}
      </summary>
      {open && (
        <div className="folded">
          <Boundary>
            <Suspense fallback={<p className="placeholder">Loading…</p>}>{children}</Suspense>
          </Boundary>
        </div>
      )}
    </details>
  );
}
