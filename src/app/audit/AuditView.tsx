import { useState, type ReactNode } from 'react';
import type { SourceFile } from '../../base/files';
import type { AuditOptions } from '../../audit/audit';
import { caveats, lacksActivationBits, verdict } from '../../audit/verdict';
import { counted, sentence } from '../format';
import { download } from '../studio/download';
import { Reasons } from '../studio/Reasons';
import './audit.css';
import { RequiredBitsCard } from './RequiredBitsCard';
import { Target } from './Target';
import { useAudit } from './useAudit';

/** What the page shows for a model that is quantized already. */
export default function AuditView({ files }: { files: SourceFile[] }): ReactNode {
  const [options, setOptions] = useState<AuditOptions>({});
  const { result, failure, stale } = useAudit(files, options);
  const audit = result?.audit;
  const tone =
    !audit || audit.accumulator === null || audit.requiredBits === null ? 'plain' : audit.safe ? 'good' : 'bad';
  const save = (): void => {
    const stem = result?.name.replace(/^.*\/|\.onnx$/gi, '');
    download(new Blob([JSON.stringify(audit, null, 2)], { type: 'application/json' }), `${stem}.audit.json`);
  };
  return (
    <div className="audit" aria-busy={stale}>
      <section className="card" aria-label="Audit">
        <header>
          <h2>Audit {audit?.scheme && <span className="tag">{audit.scheme}</span>}</h2>
          <button disabled={!audit || stale} onClick={save}>
            Download JSON
          </button>
          <p className="hint">
            This model is quantized already. Its codes tell which accumulator each layer needs for the worst possible
            input, so no samples are needed.
          </p>
        </header>
        <Target
          options={options}
          audit={audit}
          asksActivations={'activationBits' in options || (audit !== undefined && lacksActivationBits(audit))}
          onChange={(patch) => setOptions({ ...options, ...patch })}
        />
        {failure && (
          <p className="banner error" role="alert">
            {sentence(failure)}
          </p>
        )}
        {!audit && !failure && <p className="muted">Reading the codes…</p>}
        {audit && (
          <div className={`verdict ${tone}${stale ? ' stale' : ''}`} data-testid="verdict" aria-live="polite">
            <strong>{verdict(audit)}</strong>
            {caveats(audit).map((note) => (
              <p key={note}>{note}</p>
            ))}
          </div>
        )}
      </section>
      {audit && audit.layers.length > 0 && <RequiredBitsCard audit={audit} />}
      {audit && audit.notCovered.length > 0 && (
        <section className="card" aria-label="Not covered">
          <h2>Not covered: {counted(audit.notCovered.length, 'product')}</h2>
          <Reasons items={audit.notCovered} />
        </section>
      )}
    </div>
  );
}
