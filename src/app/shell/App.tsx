import { lazy, Suspense, useEffect, type ReactNode } from 'react';
import { startEngine } from '../engine/bridge';
import type { Opened } from '../engine/protocol';
import { usePage } from '../state/page';
import { useWorkspace } from '../state/workspace';
import { Boundary } from './Boundary';
import { DataNotes } from './DataNotes';
import { DropTarget } from './DropTarget';
import { FileBar } from './FileBar';
import { keepFocus } from './focus';
import { Header } from './Header';
import { preloadable } from './preloadable';
import { Start } from './Start';
import { Status } from './Status';

const PREPARE_MS = 500;

const Studio = preloadable(() => import('../studio/Studio'));
const AuditView = lazy(() => import('../audit/AuditView'));
const PAGES = { train: lazy(() => import('../train/TrainView')), bench: lazy(() => import('../bench/BenchPanel')) };
const DataPanel = lazy(() => import('../data/DataPanel'));

function Main({ opened }: { opened: Opened | null }): ReactNode {
  const page = usePage();
  if (page !== 'studio') {
    const Page = PAGES[page];
    return <Page />;
  }
  if (opened?.model?.quantizedAs) return <AuditView key={opened.selection.modelKey} files={opened.selection.model} />;
  const inStudio = opened?.model && (opened.baseline || opened.model.layers.length === 0);
  return inStudio ? <Studio /> : <Start opened={opened} />;
}

export function App(): ReactNode {
  const opened = useWorkspace((state) => state.opened);
  const loading = useWorkspace((state) => state.loading !== null);
  const panel = useWorkspace((state) => state.dataPanelOpen && Boolean(state.pending ?? state.opened?.data));
  // The engine and the studio arrive while the start page is being read, or at once when there are files or a link.
  useEffect(() => {
    const prepare = (): void => {
      startEngine();
      Studio.preload();
      // The Benchmark panel's copy of the page, in a frame, leaves no trace.
      if (!frameElement) void import('../persistence').then(({ startKeeping }) => startKeeping());
    };
    const timer = setTimeout(prepare, loading || location.hash ? 0 : PREPARE_MS);
    return () => clearTimeout(timer);
  }, [loading]);

  useEffect(() => keepFocus(), []);

  const inStudio = usePage() === 'studio';
  const hasFiles = inStudio && opened && (opened.model || opened.selection.calibration || opened.selection.evaluation);
  return (
    <>
      <Header />
      {hasFiles && <FileBar opened={opened} />}
      {inStudio && opened && <DataNotes opened={opened} />}
      {inStudio && panel && (
        <div className="data-options">
          <Boundary>
            <Suspense fallback={<p className="placeholder">Loading…</p>}>
              <DataPanel />
            </Suspense>
          </Boundary>
        </div>
      )}
      <Boundary>
        <Suspense fallback={<p className="placeholder">Loading the studio…</p>}>
          <Main opened={opened} />
        </Suspense>
      </Boundary>
      <Status />
      <DropTarget />
    </>
  );
}
