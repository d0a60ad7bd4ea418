import { InputError } from './errors';

/** In hexadecimal. */
export async function sha256({ buffer, byteOffset, byteLength }: ArrayBufferView): Promise<string> {
  if (!crypto.subtle)
    throw new InputError('Sweeps and certificates need the page to be served over HTTPS or from localhost.');
  const digest = await crypto.subtle.digest('SHA-256', new Uint8Array(buffer as ArrayBuffer, byteOffset, byteLength));
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('');
}
