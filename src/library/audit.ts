import { auditFile, auditProto, type AuditOptions } from '../audit/audit';
import { openForAudit } from '../audit/open';
import type { Audit } from '../audit/types';
import { openModelFiles } from '../io/node/sources';

/**
 * Checks whether any input can overflow the accumulators of a quantized ONNX model: its bytes, or a file, a folder, a
 * URL or a Hub name. A model without integer layers is not `safe`, and its `requiredBits` is null.
 */
export async function audit(model: string | Uint8Array, options: AuditOptions & { hub?: string } = {}): Promise<Audit> {
  if (typeof model !== 'string') return auditFile(model, 'model', options);
  const { name, proto } = await openForAudit(await openModelFiles(model, options));
  return auditProto(proto, name, options);
}
