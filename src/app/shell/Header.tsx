import { lazy, Suspense, type ReactNode } from 'react';
import type { BackendChoice } from '../../compute/select';
import { PAGE_LABELS, showPage, usePage, type PageId } from '../state/page';
import { BACKEND_LABELS, chooseBackend, useWorkspace } from '../state/workspace';
import { Boundary } from './Boundary';

const Share = lazy(() => import('../persistence/Share'));

export function Header(): ReactNode {
  const choice = useWorkspace((state) => state.choice);
  const backend = useWorkspace((state) => state.backend);
  const hasModel = useWorkspace((state) => Boolean(state.opened?.model));
  const page = usePage();
  return (
    <header className="header">
      <h1>
        <img src="./icon.svg" alt="" width={20} height={20} />
        Tightbit
      </h1>
      <nav aria-label="Pages">
        {Object.entries(PAGE_LABELS).map(([id, label]) => (
          <button key={id} aria-current={id === page && 'page'} onClick={() => showPage(id as PageId)}>
            {label}
          </button>
        ))}
      </nav>
      {hasModel && page === 'studio' && (
        <Boundary>
          <Suspense>
            <Share />
          </Suspense>
        </Boundary>
      )}
      <p className="backend" data-testid="backend" data-kind={backend?.kind}>
        {backend && (
          <>
            <strong>Running on {BACKEND_LABELS[backend.kind]}</strong> {backend.description}
            <br />
            <span data-testid="runtime">{backend.runtime}</span>
          </>
        )}
      </p>
      <label>
        Backend
        <select value={choice} onChange={(event) => chooseBackend(event.target.value as BackendChoice)}>
          {Object.entries(BACKEND_LABELS).map(([value, label]) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      </label>
    </header>
  );
}
