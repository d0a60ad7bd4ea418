import { lazy, Suspense, useEffect, type ReactNode } from 'react';
import { useWorkspace } from '../state/workspace';
import { Boundary } from './Boundary';
import { DropTarget } from './DropTarget';
import { FileBar } from './FileBar';
import { Header } from './Header';
import { Start } from './Start';
import { Status } from './Status';

const loadStudio = (): Promise<{ default: () => ReactNode }> => import('../studio/Studio');
const Studio = lazy(loadStudio);

export function App(): ReactNode {
  const opened = useWorkspace((state) => state.opened);
  const loading = useWorkspace((state) => state.loading !== null);
  // The studio's script arrives while the files are read. If it fails, the boundary says so when it is needed.
  useEffect(() => {
    if (loading) loadStudio().catch(() => undefined);
  }, [loading]);

  const hasFiles = opened && (opened.model || opened.selection.calibration || opened.selection.evaluation);
  const inStudio = opened?.model && (opened.baseline || opened.model.layers.length === 0);
  return (
    <>
      <Header />
      {hasFiles && <FileBar opened={opened} />}
      <Status />
      <Boundary>
        <Suspense fallback={<p className="placeholder">Loading the studio…</p>}>
          {inStudio ? <Studio /> : <Start opened={opened} />}
        </Suspense>
      </Boundary>
      <DropTarget />
    </>
  );
}
