import { useMemo, type ReactNode } from 'react';
import type { AuditOptions } from '../../audit/audit';
import { caveats, lacksActivationBits, toneOf, verdict } from '../../audit/verdict';
import type { SourceFile } from '../../base/files';
import { jsonText } from '../../base/json';
import { counted, sentence } from '../format';
import { useKept } from '../state/kept';
import { Reasons } from '../studio/Reasons';
import { emptiedNote } from '../studio/Verdict';
import { download } from '../studio/download';
import { RequiredBitsCard } from './RequiredBitsCard';
import { Target } from './Target';
import './audit.css';
import { useAudit } from './useAudit';

/** The audit itself checks each value. */
function optionsIn(text: string): AuditOptions {
  try {
    return { ...(JSON.parse(text) as AuditOptions) };
  } catch {
    return {};
  }
}

/** What the page shows for a model that is quantized already. */
export default function AuditView({ files }: { files: SourceFile[] }): ReactNode {
  const [text, setText] = useKept('audit', '{}');
  const options = useMemo(() => optionsIn(text), [text]);
  const { result, failure, stale, certify } = useAudit(files, options);
  const audit = result?.audit;
  const emptied = audit && emptiedNote(audit);
  const save = (value: unknown, kind: string): void => {
    const stem = result?.name.replace(/^.*\/|\.onnx$/gi, '');
    download(new Blob([jsonText(value)], { type: 'application/json' }), `${stem}.${kind}.json`);
  };
  return (
    <main className="audit" aria-busy={stale}>
      <section className="card" aria-label="Audit">
        <header>
          <h2>Audit {audit?.scheme && <span className="tag">{audit.scheme}</span>}</h2>
          <div className="export">
            <button disabled={!audit || stale} onClick={() => save(audit, 'audit')}>
              Download JSON
            </button>
            <button
              disabled={!audit || stale}
              onClick={() => audit && void certify(audit).then((made) => save(made, 'certificate'))}
            >
              Certificate
            </button>
          </div>
          <p className="hint">
            This model is quantized already. Its codes tell which accumulator each layer needs for the worst possible
            input, so no samples are needed.
          </p>
        </header>
        <Target
          options={options}
          audit={audit}
          asksActivations={'activationBits' in options || (audit !== undefined && lacksActivationBits(audit))}
          onChange={(patch) => setText(JSON.stringify({ ...options, ...patch }))}
        />
        {failure && (
          <p className="banner error" role="alert">
            {sentence(failure)}
          </p>
        )}
        {!audit && !failure && <p className="muted">Reading the codes…</p>}
        {audit && (
          <div
            className={`verdict ${emptied ? 'bad' : toneOf(audit)}${stale ? ' stale' : ''}`}
            data-testid="verdict"
            aria-live="polite"
          >
            <strong>
              {emptied && `${emptied}. `}
              {verdict(audit)}
            </strong>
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
    </main>
  );
}
