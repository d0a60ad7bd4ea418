import { lazy, Suspense, useRef, useState, type ReactNode } from 'react';
import type { Report } from '../../../engine/results';
import { FORMAT_INFO } from '../../../export/catalog';
import { TARGETS } from '../../../recipe/targets';
import { duration } from '../../format';
import { Boundary } from '../../shell/Boundary';
import { recipeKey } from '../../state/plan';
import { measureNow, MEASURING } from '../../state/scheduler';
import { isLong, togglePin, useStudio } from '../../state/studio';
import { fileStem } from '../describe';
import { download } from '../download';
import { Saved } from './Saved';
import { exportTasks, sourceFiles, useSaving } from './saving';

const ExportDialog = lazy(() => import('./ExportDialog'));

/** No runtime loads a larger protobuf message. */
const MAX_SINGLE_FILE = 2 ** 31 - 1;

/** The dialog belongs to one measured file, and closes when that is no longer the one held. */
function MoreFormats({ report, file }: { report: Report | null; file: Blob | null }): ReactNode {
  const [openFor, setOpenFor] = useState<Report | null>(null);
  const button = useRef<HTMLButtonElement>(null);
  return (
    <>
      <div className="export">
        <button ref={button} disabled={!file} aria-haspopup="dialog" onClick={() => setOpenFor(report)}>
          More formats
        </button>
      </div>
      {file && report && openFor === report && (
        <Boundary>
          <Suspense>
            <ExportDialog run={{ report, file }} opener={button} onClose={() => setOpenFor(null)} />
          </Suspense>
        </Boundary>
      )}
    </>
  );
}

export function Export({ report }: { report: Report | null }): ReactNode {
  const file = useStudio(({ held }) => (held && held.report === report ? held.file : null));
  const recipe = useStudio((state) => state.recipe);
  const pinned = useStudio(({ pins }) => pins.includes(recipeKey(recipe)));
  const seconds = useStudio(({ estimate }) => (isLong(estimate) ? estimate?.seconds : undefined));
  const busy = useStudio((state) => state.task?.label === MEASURING);
  const stem = report && fileStem(report.model, recipe);
  const target = useStudio(({ recipe }) => recipe.target && TARGETS[recipe.target]);
  const saving = useSaving();
  const { task, save } = saving;
  const isSplit = file !== null && file.size > MAX_SINGLE_FILE;
  const saveModel = (): void => {
    if (!file || !report || task) return;
    const format = target?.format ?? 'qdq';
    const name = stem + FORMAT_INFO[format].ending;
    if (target || isSplit)
      save((job) => exportTasks.write(job, { report, file }, format, { name, source: sourceFiles() }));
    else download(file, name);
  };
  const saveReport = (): void =>
    download(new Blob([JSON.stringify(report, null, 2)], { type: 'application/json' }), `${stem}.json`);
  return (
    <>
      <div className="exits">
        {!file && seconds !== undefined ? (
          <button className="primary" disabled={busy} onClick={measureNow}>
            Measure (about {duration(seconds)})
          </button>
        ) : (
          <button
            className="primary"
            disabled={!file}
            title={isSplit ? 'At this size it is a zip archive, with its tensors in a second file' : undefined}
            onClick={saveModel}
          >
            {target ? `Export for ${target.label}` : 'Export ONNX'}
          </button>
        )}
        <div className="export">
          <button disabled={!file} onClick={saveReport}>
            JSON report
          </button>
          <MoreFormats report={report} file={file} />
          <button disabled={!report} title="Keeps this run under Trade-offs, Compare" onClick={() => togglePin(recipe)}>
            {pinned ? 'Unpin' : 'Pin'}
          </button>
        </div>
      </div>
      <div className="wide">
        <Saved saving={saving} />
      </div>
    </>
  );
}
