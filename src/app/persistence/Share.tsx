import { useState, type ReactNode } from 'react';
import { InputError, messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Job } from '../../base/job';
import { CopyButton } from '../shell/CopyButton';
import { notify, useWorkspace } from '../state/workspace';
import { download } from '../studio/download';
import { writeArchive } from './archive';
import { allWritten, KEEPING_LABELS, projectId, useKeeping } from './autosave';
import { loadProject } from './database';
import { shareableLink } from './history';
import type { Files } from './record';
import { takeSnapshot } from './snapshot';

async function unreadable(files: Files): Promise<SourceFile | undefined> {
  for (const file of Object.values(files).flat()) {
    const byte = await file.blob
      .slice(0, 1)
      .arrayBuffer()
      .catch(() => null);
    if (!byte) return file;
  }
}

/** A browser cannot read a dropped file once it has moved or changed on disk. The kept project has a copy. */
async function readable(files: Files): Promise<Files> {
  const gone = await unreadable(files);
  if (!gone) return files;
  await allWritten();
  const kept = await loadProject(projectId() ?? '').catch(() => null);
  if (kept && !(await unreadable(kept.files))) return kept.files;
  throw new InputError(`${gone.name} has been moved, renamed or changed since it was added; put it back`);
}

async function saveToFile(job: Job): Promise<void> {
  const snapshot = takeSnapshot();
  if (!snapshot) return;
  const { record, files } = snapshot;
  try {
    download(
      await writeArchive(record, await readable(files), job),
      `${record.name.replace(/\.onnx$/i, '').replaceAll('/', '-')}.tightbit`,
    );
  } catch (error) {
    notify('error', `The project could not be saved: ${messageOf(error)}`);
  }
}

export default function Share(): ReactNode {
  const keeping = useKeeping();
  const local = useWorkspace((state) => state.origin === null);
  const [percent, setPercent] = useState<number | null>(null);
  const save = (): void => {
    setPercent(0);
    void saveToFile({ onProgress: ({ fraction }) => setPercent(Math.floor(100 * fraction)) }).finally(() =>
      setPercent(null),
    );
  };
  return (
    <div className="share" role="group" aria-label="Share and keep">
      <CopyButton text={shareableLink}>{local ? 'Copy recipe link' : 'Copy link'}</CopyButton>
      <button disabled={percent !== null} title="The model, the samples and all results, as one file" onClick={save}>
        {percent === null ? 'Save project' : `Saving… ${percent}%`}
      </button>
      <span className={keeping === 'failed' ? 'caution' : 'hint'} data-testid="keeping">
        {KEEPING_LABELS[keeping]}
      </span>
    </div>
  );
}
