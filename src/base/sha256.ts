import { sha256 as incremental } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { chunksOf, inMemory, type ByteSource } from './bytes';
import { yieldOrCancel, type Job } from './job';

/** In hexadecimal. The platform's digest is much faster, but takes only a whole buffer, and only on a secure page. */
export async function sha256(content: ArrayBufferView | ByteSource, job: Job = {}): Promise<string> {
  const source =
    'size' in content ? content : inMemory(new Uint8Array(content.buffer, content.byteOffset, content.byteLength));
  if (source.resident && crypto.subtle) {
    return bytesToHex(
      new Uint8Array(await crypto.subtle.digest('SHA-256', source.resident as Uint8Array<ArrayBuffer>)),
    );
  }
  const hash = incremental.create();
  for (const chunk of chunksOf(source)) {
    hash.update(chunk);
    await yieldOrCancel(job);
  }
  return bytesToHex(hash.digest());
}
