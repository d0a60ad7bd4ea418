import { wrap, type Remote } from 'comlink';
import { useEffect, useRef, useState } from 'react';
import type { AuditOptions } from '../../audit/audit';
import type { Audit } from '../../audit/types';
import { messageOf } from '../../base/errors';
import type { SourceFile } from '../../base/files';
import type { Certificate } from '../../report/certificate';
import type { Auditor } from './worker';

/** A number that is still being typed starts no work. */
const SETTLE_MS = 150;

interface Answer {
  files: SourceFile[];
  options?: AuditOptions;
  result?: Awaited<ReturnType<Auditor['audit']>>;
  failure?: string;
}

/** The latest audit of `files`. It is `stale` while the one for `options` is on its way. */
export function useAudit(
  files: SourceFile[],
  options: AuditOptions,
): Pick<Answer, 'result' | 'failure'> & {
  stale: boolean;
  certify: (audit: Audit) => Promise<Certificate | undefined>;
} {
  const auditor = useRef<Remote<Auditor>>(null);
  const [answer, setAnswer] = useState<Answer>();

  useEffect(() => {
    const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
    worker.addEventListener('error', ({ message }) => {
      setAnswer({ files, failure: `The audit stopped: ${message || 'its script did not load'}` });
    });
    auditor.current = wrap<Auditor>(worker);
    return () => worker.terminate();
  }, [files]);

  useEffect(() => {
    let wanted = true;
    const settle = (outcome: Partial<Answer>): void => {
      if (wanted) setAnswer({ files, options, ...outcome });
    };
    const timer = setTimeout(() => {
      auditor.current?.audit(files, options).then(
        (result) => settle({ result }),
        (error: unknown) => settle({ failure: messageOf(error) }),
      );
    }, SETTLE_MS);
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [files, options]);

  const certify = async (audit: Audit): Promise<Certificate | undefined> => auditor.current?.certificate(audit);
  return answer?.files === files ? { ...answer, stale: answer.options !== options, certify } : { stale: true, certify };
}
