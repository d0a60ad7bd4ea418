import { useState, type ReactNode } from 'react';
import { messageOf } from '../../base/errors';
import { CopyButton } from '../shell/CopyButton';
import { notify, useWorkspace } from '../state/workspace';
import { download } from '../studio/download';
import { writeArchive } from './archive';
import { KEEPING_LABELS, useKeeping } from './autosave';
import { shareableLink } from './history';
import { takeSnapshot } from './snapshot';

async function saveToFile(): Promise<void> {
  const snapshot = takeSnapshot();
  if (!snapshot) return;
  const { record, files } = snapshot;
  try {
    download(await writeArchive(record, files), `${record.name.replace(/\.onnx$/i, '').replaceAll('/', '-')}.tightbit`);
  } catch (error) {
    notify('error', `The project could not be saved: ${messageOf(error)}`);
  }
}

export default function Share(): ReactNode {
  const keeping = useKeeping();
  const local = useWorkspace((state) => state.origin === null);
  const [saving, setSaving] = useState(false);
  const save = (): void => {
    setSaving(true);
    void saveToFile().finally(() => setSaving(false));
  };
  return (
    <div className="share" role="group" aria-label="Share and keep">
      <CopyButton text={shareableLink}>{local ? 'Copy recipe link' : 'Copy link'}</CopyButton>
      <button disabled={saving} title="The model, the samples and all results, as one file" onClick={save}>
        Save project
      </button>
      <span className={keeping === 'failed' ? 'caution' : 'hint'} data-testid="keeping">
        {KEEPING_LABELS[keeping]}
      </span>
    </div>
  );
}
