/** Keeps one model decoded, so that a change of target costs only the sums. */
import { expose } from 'comlink';
import { auditProto, type AuditOptions } from '../../audit/audit';
import { openForAudit, type WrittenModel } from '../../audit/open';
import type { Audit } from '../../audit/types';
import type { SourceFile } from '../../base/files';
import { certificateOfSources, type Certificate } from '../../report/certificate';

let model: Promise<WrittenModel> | undefined;

const auditor = {
  /** A worker serves one model: `files` is read the first time only. */
  async audit(files: SourceFile[], options: AuditOptions): Promise<{ name: string; audit: Audit }> {
    const { name, proto } = await (model ??= openForAudit(files));
    return { name, audit: auditProto(proto, name, options) };
  },
  async certificate(audit: Audit): Promise<Certificate> {
    return certificateOfSources(audit, (await model)?.files ?? []);
  },
};

export type Auditor = typeof auditor;
expose(auditor);
