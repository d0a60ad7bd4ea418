import { useState, type ReactNode } from 'react';
import { messageOf } from '../../base/errors';
import type { Job } from '../../base/job';
import { CopyButton } from '../shell/CopyButton';
import { notify, useWorkspace } from '../state/workspace';
import { download } from '../studio/download';
import { writeArchive } from './archive';
import { KEEPING_LABELS, useKeeping } from './autosave';
import { shareableLink } from './history';
import { takeSnapshot } from './snapshot';

async function saveToFile(job: Job): Promise<void> {
  const snapshot = takeSnapshot();
  if (!snapshot) return;
  const { record, files } = snapshot;
  try {
    download(
      await writeArchive(record, files, job),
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
