// What an audit proved, tied to the files that it read. checker/check_certificate.py checks it without Tightbit.
import type { Audit } from '../audit/types';
import { InputError } from '../base/errors';
import { openBytes, type SourceFile } from '../base/files';
import { baseName } from '../base/paths';
import { sha256 } from '../base/sha256';
import type { Exported } from '../engine/export';
import { contentOf, exportFile, type ExportFile } from '../export/files';

export const CERTIFICATE_VERSION = 1;

export interface Certificate {
  kind: 'tightbit-certificate';
  version: typeof CERTIFICATE_VERSION;
  /** The ONNX file, and then its external data. */
  files: { name: string; bytes: number; sha256: string }[];
  audit: Audit;
}

/** `audit` was read from `files`. */
export async function certificateOf(audit: Audit, files: ExportFile[]): Promise<Certificate> {
  const listed: Certificate['files'] = [];
  for (const file of files)
    listed.push({ name: file.name, bytes: contentOf(file).size, sha256: await sha256(contentOf(file)) });
  return { kind: 'tightbit-certificate', version: CERTIFICATE_VERSION, files: listed, audit };
}

/** The certificate of an ONNX export. */
export async function certificate({ audit, files, format }: Exported): Promise<Certificate> {
  if (!audit) throw new InputError(`a certificate is for an ONNX file, and ${format} is none`);
  return certificateOf(audit, files);
}

/** For a model that was given, not written. */
export async function certificateOfSources(audit: Audit, files: SourceFile[]): Promise<Certificate> {
  const opened = await Promise.all(files.map(async (file) => exportFile(baseName(file.name), await openBytes(file))));
  return certificateOf(audit, opened);
}
